# What other people's documents do. `odd.rs.txt` calls it.
openapi: 3.0.3
paths:
  /files/{type}/{ctx}.{ids}:
    parameters:
      - { name: type, in: path, schema: { type: string } }
    get:
      operationId: match
      summary: "Quotes \" and \\, */ and /*, \u202e, \r, [a link], <b> and `code`."
      description: |
        ```
        panic!("a fence");
        ```
        ~~~rust
        panic!("tildes");
        ~~~

            panic!("indented");

        > ```
        > panic!("quoted");

        -     panic!("in a list");

        ````rust
        ```
        panic!("never closed");
      parameters:
        - { name: ctx, in: path, schema: { $ref: "#/components/schemas/Sign" } }
        - { name: ids, in: path, schema: { type: array, items: { type: integer } } }
        - { name: "q\"{}", in: query, required: true, schema: { type: string } }
        - { name: tag, in: query, schema: { type: array, items: { type: string } } }
        - { name: csv, in: query, explode: false, schema: { type: array, items: { type: number, format: float } } }
        - { name: where, in: query, style: deepObject, schema: { additionalProperties: { type: boolean } } }
        - { name: absent, in: query, schema: { type: integer } }
        - { name: X-Mode, in: header, schema: { type: string } }
        - { name: Host, in: header, schema: { type: string } }
        - { name: session, in: cookie, schema: { type: string } }
      responses:
        200: { content: { text/plain: {} } }
        404: { description: No body. }
        409: { content: { application/json: { schema: { $ref: "#/components/schemas/Error" } } } }
        5XX: { description: Any. }
  /trees:
    put:
      operationId: clone
      requestBody: { required: true, content: { application/json: { schema: { $ref: "#/components/schemas/Tree" } } } }
      responses:
        200: { content: { application/json: { schema: { $ref: "#/components/schemas/Tree" } } } }
        204: { description: Unchanged. }
    post:
      operationId: send-form
      requestBody:
        required: true
        content: { application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/Error" } } }
      responses: { 200: { content: { image/png: {} } } }
    patch:
      operationId: sendForm
      requestBody: { content: { application/merge-patch+json: { schema: { $ref: "#/components/schemas/Option" } } } }
      responses: { 202: { description: Taken. } }
    head: {}
  /upload:
    post:
      requestBody: { content: { multipart/form-data: {} } }
  /login:
    post:
      parameters: [{ name: pin, in: query, required: true, schema: { type: string, format: password } }]
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Login" } } } }
components:
  schemas:
    Password: { type: string, format: password }
    Login:
      required: [type, password]
      properties:
        type: { type: string, writeOnly: true }
        password: { $ref: "#/components/schemas/Password" }
        old: { type: array, items: { allOf: [{ $ref: "#/components/schemas/Password" }], nullable: true } }
        hint: { allOf: [{ type: string }, { format: password }] }
        proofs: { type: array, items: { $ref: "#/components/schemas/Proof" } }
        keys: { type: array, items: { $ref: "#/components/schemas/Key" } }
    Proof:
      oneOf:
        - properties: { by: { enum: [phrase] }, f: { type: integer }, out: { type: string, format: password } }
        - properties: { by: { enum: [trust] } }
    Key:
      oneOf:
        - { required: [pin], properties: { pin: { type: string, format: password } } }
        - { required: [slot], properties: { slot: { type: integer } } }
    Sign: { type: string, enum: ["+1", "-1", "", "a b", "a_b", "Self", "Unrecognized", "\"); panic!(\"", "日本"] }
    Error: { required: [why], properties: { why: { type: string } } }
    Option:
      properties: { self: { type: string }, 2fa: { type: boolean }, a-b: { type: string }, aB: { type: string }, "\n}": { type: string } }
      additionalProperties: true
    Tree:
      description: "One line\n*/ pub fn injected() {} /*"
      allOf:
        - { required: [id], properties: { id: { type: integer, readOnly: true } } }
        - properties:
            parent: { allOf: [{ $ref: "#/components/schemas/Tree" }], nullable: true }
            children: { type: array, items: { $ref: "#/components/schemas/Tree" } }
            pets: { type: array, items: { $ref: "#/components/schemas/Pet" } }
            signs: { type: array, items: { $ref: "#/components/schemas/Sign" } }
            key: { oneOf: [{ type: string }, { type: integer }, { $ref: "#/components/schemas/Tree" }] }
            level: { oneOf: [{ title: LOW, enum: [0] }, { anyOf: [{ enum: [1] }, { enum: [2] }] }] }
            odd: { $ref: "#/components/schemas/Option" }
    Pet:
      oneOf: [{ $ref: "#/components/schemas/Cat" }, { $ref: "#/components/schemas/Dog" }]
      discriminator: { propertyName: kind, mapping: { cat: "#/components/schemas/Cat" } }
    Cat: { required: [kind, lives], properties: { kind: { type: string }, lives: { type: integer } } }
    Dog: { required: [kind], properties: { kind: { type: string }, friend: { $ref: "#/components/schemas/Pet" } } }

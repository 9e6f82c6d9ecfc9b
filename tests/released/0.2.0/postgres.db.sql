CREATE TABLE public._genproject_tasks (
    service text NOT NULL,
    task text NOT NULL,
    tick timestamp with time zone NOT NULL,
    holder text NOT NULL,
    lapses timestamp with time zone NOT NULL
);
CREATE TABLE public._sqlx_migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);
CREATE TABLE public.grants (
    user_id bigint NOT NULL,
    permission text NOT NULL
);
CREATE TABLE public.jwt_revocations (
    mark text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
CREATE TABLE public.todos (
    id bigint NOT NULL,
    owner_id bigint NOT NULL,
    title text NOT NULL
);
ALTER TABLE public.todos ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.todos_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.users (
    id bigint NOT NULL,
    username text NOT NULL,
    password_hash text NOT NULL
);
ALTER TABLE public.users ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.users_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
INSERT INTO public._genproject_tasks VALUES ('shop', 'sweep', '2025-01-01 00:00:14.8+00', 'beb3264c6a2b3c6e87d90aadb67fcd3c', '2026-12-24 21:24:42.318459+00');
INSERT INTO public._sqlx_migrations VALUES (1, 'users and todos', '2026-12-24 21:24:27.529715+00', true, '\x0ce268636940e5bb7d168716f998c921d9b0c6e44b4f0e3b356952e768d2ac59d5691c8abbe49a5bef2f4c6b745f7ae2', 11051904);
INSERT INTO public.grants VALUES (1, 'read-todos');
INSERT INTO public.grants VALUES (1, 'write-todos');
INSERT INTO public.grants VALUES (1, 'list-users');
INSERT INTO public.jwt_revocations VALUES ('jwt:{postgres.ysnqhdRA1eNwPWSHMUbYfg}:shop:just-spent:onvBB36kH9XPyLmszsrvXQ', '2026-12-24 21:24:40.501557+00');
INSERT INTO public.jwt_revocations VALUES ('jwt:{postgres.ysnqhdRA1eNwPWSHMUbYfg}:shop:spent:onvBB36kH9XPyLmszsrvXQ', '2126-11-30 21:25:29.523795+00');
INSERT INTO public.jwt_revocations VALUES ('jwt:{postgres.zMadTRljsfZQU4RDl_notg}:shop:just-spent:53TSj6L6y-NK90lGIhFq9w', '2026-12-24 21:24:41.253781+00');
INSERT INTO public.jwt_revocations VALUES ('jwt:{postgres.zMadTRljsfZQU4RDl_notg}:shop:spent:53TSj6L6y-NK90lGIhFq9w', '2126-11-30 21:25:30.518257+00');
INSERT INTO public.jwt_revocations VALUES ('jwt:{postgres.zMadTRljsfZQU4RDl_notg}:shop:ended', '2126-11-30 21:25:42.319988+00');
INSERT INTO public.todos OVERRIDING SYSTEM VALUE VALUES (1, 1, 'buy milk');
INSERT INTO public.users OVERRIDING SYSTEM VALUE VALUES (1, 'ada', '$argon2id$v=19$m=19456,t=2,p=1$rVatexH+DSI7AxlZecTSNQ$UE6+h6OtvMkCsAjr2T8iKpr79JlCEDc78TSu4ianQxM');
SELECT pg_catalog.setval('public.todos_id_seq', 1, true);
SELECT pg_catalog.setval('public.users_id_seq', 1, true);
ALTER TABLE ONLY public._genproject_tasks
    ADD CONSTRAINT _genproject_tasks_pkey PRIMARY KEY (service, task);
ALTER TABLE ONLY public._sqlx_migrations
    ADD CONSTRAINT _sqlx_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_pkey PRIMARY KEY (user_id, permission);
ALTER TABLE ONLY public.jwt_revocations
    ADD CONSTRAINT jwt_revocations_pkey PRIMARY KEY (mark);
ALTER TABLE ONLY public.todos
    ADD CONSTRAINT todos_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_username_key UNIQUE (username);
CREATE INDEX jwt_revocations_expiry ON public.jwt_revocations USING btree (expires_at);
CREATE INDEX todos_by_owner ON public.todos USING btree (owner_id, id);
ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.todos
    ADD CONSTRAINT todos_owner_id_fkey FOREIGN KEY (owner_id) REFERENCES public.users(id) ON DELETE CASCADE;

BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO "_sqlx_migrations" VALUES(1,'users and todos','2025-01-01 00:00:00',1,X'77874AE640D4B2359A8273E42387E9B34FAAC9A48550F8506047128342CA01C0DD929CE404695BDDAAE47C479009C5A0',3304248);
CREATE TABLE grants (
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    permission TEXT NOT NULL,
    PRIMARY KEY (user_id, permission)
);
INSERT INTO "grants" VALUES(1,'read-todos');
INSERT INTO "grants" VALUES(1,'write-todos');
INSERT INTO "grants" VALUES(1,'list-users');
CREATE TABLE todos (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    owner_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    title TEXT NOT NULL
);
INSERT INTO "todos" VALUES(1,1,'buy milk');
CREATE TABLE users (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    username TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL
);
INSERT INTO "users" VALUES(1,'ada','$argon2id$v=19$m=19456,t=2,p=1$ZTkHkIfvQd41f0YCMDLcfQ$Iw8gMVI/nthy2CFLrjeRdRACBQSBOoCAY2ORkHLJ1og');
CREATE INDEX todos_by_owner ON todos (owner_id, id);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('users',1);
INSERT INTO "sqlite_sequence" VALUES('todos',1);
COMMIT;

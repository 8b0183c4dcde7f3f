PRAGMA journal_mode = WAL;
PRAGMA application_id = 1196116302;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE collections (
            number   INTEGER PRIMARY KEY AUTOINCREMENT,
            uid      TEXT NOT NULL UNIQUE,
            name     TEXT NOT NULL UNIQUE,
            directed INTEGER NOT NULL DEFAULT 0,
            indexes  TEXT,                       -- a JSON list; NULL for every index there is
            options  TEXT NOT NULL,              -- a JSON object: see settings.py
            version  BIGINT NOT NULL DEFAULT 0,
            count    BIGINT NOT NULL DEFAULT 0
        );
INSERT INTO "collections" VALUES(1,'51ca8557ded945e3bd3f674ebbaa0654','network',0,NULL,'{"path_length": 4, "fragment_size": 6, "schema of store format 2": {"multigraph": false, "vertex_attributes": ["kind", "name", "x"], "edge_attributes": ["score", "weight"]}}',1,1);
INSERT INTO "collections" VALUES(2,'5ce1964f73b54252b0e7ba7ee7e26f0a','calls',1,NULL,'{"path_length": 4, "fragment_size": 6, "schema of store format 2": {"multigraph": true, "vertex_attributes": [], "edge_attributes": []}}',1,1);
CREATE TABLE graphs (
            collection BIGINT NOT NULL,
            id         TEXT NOT NULL,
            slot       INTEGER NOT NULL,
            version    BIGINT NOT NULL,          -- of the write that last touched it
            body       BLOB,                   -- NULL records a deletion
            metadata   TEXT,
            PRIMARY KEY (collection, id)
        );
INSERT INTO "graphs" VALUES(1,'named',3207,1,X'012202000000010000000800000006000000006B696E6173650062696E64730001000001000000000000000840500000005B5B2254503533222C6E756C6C5D2C7B2278223A5B302E352C325D2C226B696E64223A5B6E756C6C2C22C3A9225D7D2C7B2273636F7265223A5B343631313638363031383432373338373930345D7D5D',NULL);
INSERT INTO "graphs" VALUES(2,'f',3040,1,X'011C020000000400000004000000050000006100620000780079000001000001010101000101010200',NULL);
CREATE TABLE writes (
            collection BIGINT NOT NULL,
            version    BIGINT NOT NULL,
            token      BIGINT NOT NULL,          -- random: tells this history from that of a restored copy
            PRIMARY KEY (collection, version)
        );
INSERT INTO "writes" VALUES(1,1,2053492285459734005);
INSERT INTO "writes" VALUES(2,1,2141576829275228108);
CREATE INDEX graphs_by_version ON graphs (collection, version);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('collections',2);
COMMIT;

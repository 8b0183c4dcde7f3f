CREATE SCHEMA graphkin;
SET search_path = graphkin;
CREATE TABLE format AS SELECT 2 AS version;
CREATE TABLE collections (
            number   BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            uid      TEXT COLLATE "C" NOT NULL UNIQUE,
            name     TEXT COLLATE "C" NOT NULL UNIQUE,
            directed INTEGER NOT NULL DEFAULT 0,
            indexes  TEXT,                       -- a JSON list; NULL for every index there is
            options  TEXT NOT NULL,              -- a JSON object: see settings.py
            version  BIGINT NOT NULL DEFAULT 0,
            count    BIGINT NOT NULL DEFAULT 0
        );
CREATE TABLE graphs (
            collection BIGINT NOT NULL,
            id         TEXT COLLATE "C" NOT NULL,
            slot       INTEGER NOT NULL,
            version    BIGINT NOT NULL,          -- of the write that last touched it
            body       BYTEA,                   -- NULL records a deletion
            metadata   TEXT,
            PRIMARY KEY (collection, id)
        );
CREATE INDEX graphs_by_version ON graphs (collection, version);
CREATE TABLE writes (
            collection BIGINT NOT NULL,
            version    BIGINT NOT NULL,
            token      BIGINT NOT NULL,          -- random: tells this history from that of a restored copy
            PRIMARY KEY (collection, version)
        );
INSERT INTO collections OVERRIDING SYSTEM VALUE VALUES (1, 'aca56684e87d4412a4f1eb5f85ca882d', 'network', 0, NULL, '{"path_length": 4, "fragment_size": 6, "schema of store format 2": {"multigraph": false, "vertex_attributes": ["kind", "name", "x"], "edge_attributes": ["score", "weight"]}}', 1, 1);
INSERT INTO collections OVERRIDING SYSTEM VALUE VALUES (2, '51525418dada40928f57a2285d61cc11', 'calls', 1, NULL, '{"path_length": 4, "fragment_size": 6, "schema of store format 2": {"multigraph": true, "vertex_attributes": [], "edge_attributes": []}}', 1, 1);
INSERT INTO graphs OVERRIDING SYSTEM VALUE VALUES (1, 'named', 3207, 1, E'\\001"\\002\\000\\000\\000\\001\\000\\000\\000\\010\\000\\000\\000\\006\\000\\000\\000\\000kinase\\000binds\\000\\001\\000\\000\\001\\000\\000\\000\\000\\000\\000\\000\\010@P\\000\\000\\000[["TP53",null],{"x":[0.5,2],"kind":[null,"\\303\\251"]},{"score":[4611686018427387904]}]'::bytea, NULL);
INSERT INTO graphs OVERRIDING SYSTEM VALUE VALUES (2, 'f', 3040, 1, E'\\001\\034\\002\\000\\000\\000\\004\\000\\000\\000\\004\\000\\000\\000\\005\\000\\000\\000a\\000b\\000\\000x\\000y\\000\\000\\001\\000\\000\\001\\001\\001\\001\\000\\001\\001\\001\\002\\000'::bytea, NULL);
INSERT INTO writes OVERRIDING SYSTEM VALUE VALUES (1, 1, 2197750058932014229);
INSERT INTO writes OVERRIDING SYSTEM VALUE VALUES (2, 1, 4012352160380043250);
SELECT setval('collections_number_seq', 2);

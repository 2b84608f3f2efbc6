-- The record of calls. These columns are for searching and counting: the line itself is in call_contents.
CREATE TABLE calls (
    -- Microseconds since the epoch, and the call's id.
    at         INTEGER PRIMARY KEY,
    -- Order of writing. An edit is written when it is allowed, and again when it ends.
    written    INTEGER NOT NULL,
    -- Whose share of the record it takes.
    owner      TEXT NOT NULL,
    is_edit    INTEGER NOT NULL,
    bytes      INTEGER NOT NULL,
    gate       TEXT NOT NULL,
    tool       TEXT NOT NULL,
    mutating   INTEGER NOT NULL,
    outcome    TEXT NOT NULL,
    reason     TEXT,
    node_id    TEXT,
    -- The token or approval that came with the caller's own.
    other_node TEXT,
    agent_id   TEXT,
    task_id    TEXT,
    app_id     TEXT,
    -- The names of the secrets that it was sent with, each between spaces.
    secrets    TEXT,
    person_id  TEXT
) STRICT;

CREATE INDEX calls_by_writing ON calls (written);
CREATE INDEX calls_by_owner ON calls (owner, is_edit);
CREATE INDEX calls_by_gate ON calls (gate);
CREATE INDEX calls_by_tool ON calls (tool);
CREATE INDEX calls_by_mutating ON calls (mutating);
CREATE INDEX calls_by_outcome ON calls (outcome);
CREATE INDEX calls_by_reason ON calls (reason) WHERE reason IS NOT NULL;
CREATE INDEX calls_by_node ON calls (node_id) WHERE node_id IS NOT NULL;
CREATE INDEX calls_by_other_node ON calls (other_node) WHERE other_node IS NOT NULL;
CREATE INDEX calls_by_agent ON calls (agent_id) WHERE agent_id IS NOT NULL;
CREATE INDEX calls_by_task ON calls (task_id) WHERE task_id IS NOT NULL;
CREATE INDEX calls_by_app ON calls (app_id) WHERE app_id IS NOT NULL;
CREATE INDEX calls_by_person ON calls (person_id) WHERE person_id IS NOT NULL;

CREATE TABLE call_contents (at INTEGER PRIMARY KEY, sealed BLOB NOT NULL) STRICT;

-- The room that each owner's lines take, with its allowed edits apart.
CREATE TABLE call_usage (
    owner   TEXT NOT NULL,
    is_edit INTEGER NOT NULL,
    bytes   INTEGER NOT NULL,
    PRIMARY KEY (owner, is_edit)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER call_added AFTER INSERT ON calls BEGIN
    INSERT INTO call_usage VALUES (new.owner, new.is_edit, new.bytes) ON CONFLICT DO UPDATE SET bytes = bytes + new.bytes;
END;

CREATE TRIGGER call_removed AFTER DELETE ON calls BEGIN
    DELETE FROM call_contents WHERE at = old.at;
    UPDATE call_usage SET bytes = bytes - old.bytes WHERE owner = old.owner AND is_edit = old.is_edit;
    DELETE FROM call_usage WHERE owner = old.owner AND is_edit = old.is_edit AND bytes <= 0;
END;

CREATE TABLE call_totals (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    written  INTEGER NOT NULL,
    dropped  INTEGER NOT NULL
) STRICT;
INSERT INTO call_totals VALUES (1, 0, 0);

-- Requests to a person. An open one waits for an answer, or for its call to be repeated.
CREATE TABLE requests (
    position INTEGER PRIMARY KEY,
    id       TEXT NOT NULL UNIQUE,
    app_id   TEXT NOT NULL,
    is_open  INTEGER NOT NULL,
    ended_at INTEGER,
    sealed   BLOB NOT NULL,
    person_id TEXT
) STRICT;

CREATE INDEX requests_by_app ON requests (app_id, is_open);
CREATE INDEX requests_by_end ON requests (ended_at);
CREATE INDEX requests_by_person ON requests (person_id, ended_at) WHERE person_id IS NOT NULL;

-- The arguments of a request that can be kept. They are large, so ending a request leaves them for a later commit.
CREATE TABLE request_contents (id TEXT PRIMARY KEY, sealed BLOB NOT NULL) STRICT;

-- The last event that was archived, which the rest of the trail follows. It is sealed like audit_head.
CREATE TABLE audit_archived (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    number   INTEGER NOT NULL,
    hash     BLOB NOT NULL,
    seal     BLOB NOT NULL
) STRICT;

-- Files an event that ended credentials under its revocation's id, and under each other app that it reached.
CREATE TABLE audit_reach (
    key    TEXT NOT NULL,
    number INTEGER NOT NULL,
    PRIMARY KEY (key, number)
) STRICT, WITHOUT ROWID;

-- The person whom a node or an event belongs to, and who caused an event. A query must spell each as it is here.
-- They are not columns, since adding one checks every row, and a damaged event must not stop an upgrade.
CREATE INDEX nodes_by_person ON nodes (record ->> '$.person') WHERE record ->> '$.person' IS NOT NULL;
CREATE INDEX audit_by_person ON audit (iif(json_valid(record), record ->> '$.person_id', NULL))
    WHERE iif(json_valid(record), record ->> '$.person_id', NULL) IS NOT NULL;
CREATE INDEX audit_by_actor ON audit (iif(json_valid(record), record ->> '$.actor', NULL))
    WHERE iif(json_valid(record), record ->> '$.actor', NULL) IS NOT NULL;

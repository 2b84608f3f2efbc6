-- Records are JSON. Columns to search by are generated from it, so the two cannot disagree.

CREATE TABLE vault (
    only_row     INTEGER PRIMARY KEY CHECK (only_row = 1),
    record       TEXT NOT NULL,
    admin_secret BLOB
) STRICT;

-- Secrets and definitions. Each is sealed together with its kind and name, so rows cannot be swapped.
CREATE TABLE sealed_records (
    kind   TEXT NOT NULL,
    name   TEXT NOT NULL,
    sealed TEXT NOT NULL,
    PRIMARY KEY (kind, name)
) STRICT;

CREATE TABLE nodes (
    -- Order of creation, so a parent comes before its children.
    position   INTEGER PRIMARY KEY AUTOINCREMENT,
    id         TEXT NOT NULL UNIQUE,
    record     TEXT NOT NULL,
    -- Microseconds since the epoch.
    expires_at INTEGER,
    -- The last audit event of the commit that last changed it.
    changed    INTEGER NOT NULL,
    -- Set once no decision can depend on it. Such a node is not loaded, and is deleted a week later.
    retired_at INTEGER,
    kind       TEXT AS (record ->> '$.role.kind'),
    parent     TEXT AS (record ->> '$.parent'),
    app        TEXT AS (record ->> '$.app'),
    agent_id   TEXT AS (record ->> '$.holder.agent_id'),
    task_id    TEXT AS (record ->> '$.holder.task_id'),
    ended_as   TEXT AS (record ->> '$.ended.state')
) STRICT;

CREATE INDEX nodes_by_change ON nodes (changed);
CREATE INDEX nodes_by_retirement ON nodes (retired_at);
CREATE INDEX nodes_that_are_apps ON nodes (position) WHERE kind = 'app';

CREATE TABLE audit (
    number     INTEGER PRIMARY KEY,
    record     TEXT NOT NULL,
    -- The record's timestamp, in microseconds since the epoch.
    at         INTEGER NOT NULL,
    prev_hash  BLOB NOT NULL,
    hash       BLOB NOT NULL,
    event_type TEXT AS (record ->> '$.event_type'),
    outcome    TEXT AS (record ->> '$.outcome'),
    agent_id   TEXT AS (record ->> '$.agent_id'),
    task_id    TEXT AS (record ->> '$.task_id'),
    app_id     TEXT AS (record ->> '$.app_id'),
    node_id    TEXT AS (record ->> '$.node_id'),
    parent_id  TEXT AS (record ->> '$.parent_id')
) STRICT;

CREATE INDEX audit_by_type ON audit (event_type);
CREATE INDEX audit_by_outcome ON audit (outcome);
CREATE INDEX audit_by_agent ON audit (agent_id) WHERE agent_id IS NOT NULL;
CREATE INDEX audit_by_task ON audit (task_id) WHERE task_id IS NOT NULL;
CREATE INDEX audit_by_app ON audit (app_id) WHERE app_id IS NOT NULL;
CREATE INDEX audit_by_node ON audit (node_id) WHERE node_id IS NOT NULL;
CREATE INDEX audit_by_parent ON audit (parent_id) WHERE parent_id IS NOT NULL;

-- The last event, under a keyed hash of its own, so that cutting off the end of the trail shows.
CREATE TABLE audit_head (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    number   INTEGER NOT NULL,
    hash     BLOB NOT NULL,
    seal     BLOB NOT NULL
) STRICT;

-- A summary of each block of 4096 events, so that a broad query does not take a pass over the trail.
CREATE TABLE audit_counts (
    block      INTEGER NOT NULL,
    app_id     TEXT NOT NULL,
    event_type TEXT NOT NULL,
    outcome    TEXT NOT NULL,
    events     INTEGER NOT NULL,
    earliest   INTEGER NOT NULL,
    latest     INTEGER NOT NULL,
    PRIMARY KEY (block, app_id, event_type, outcome)
) STRICT, WITHOUT ROWID;

CREATE TABLE closed_tasks (
    task_id      TEXT NOT NULL,
    -- Empty when the task is closed to every app.
    only_for_app TEXT NOT NULL,
    PRIMARY KEY (task_id, only_for_app)
) STRICT, WITHOUT ROWID;

-- Revoked jtis that are not in the tree. They are hashed, in case a secret was sent in place of one.
CREATE TABLE denied_jtis (digest BLOB PRIMARY KEY) STRICT, WITHOUT ROWID;

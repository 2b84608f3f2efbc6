-- An older release would ignore a pause, a mark or an issuer's subjects, so it must refuse this format.

-- Revocations that are not yet written to each of their nodes. Oldest first.
CREATE TABLE marks (
    position      INTEGER PRIMARY KEY,
    id            INTEGER NOT NULL UNIQUE,
    record        TEXT NOT NULL,
    -- No node after this position is reached.
    last_node     INTEGER NOT NULL
) STRICT;

-- Microseconds since the epoch. No outside token from before then is taken.
ALTER TABLE vault ADD COLUMN all_revoked_at INTEGER;

-- The kind and name of every sealed record, itself sealed, so that a deleted row shows.
CREATE TABLE sealed_names (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    -- Null until the first start after this migration, which has the key.
    sealed   TEXT
) STRICT;
INSERT INTO sealed_names VALUES (1, NULL);

-- Pausing an app suspends the delegates that its agents hold. An agent id ends in its node's id.
UPDATE nodes SET record = json_set(record, '$.role.recipient_app',
    (SELECT agent.app FROM nodes AS agent WHERE agent.id = substr(nodes.agent_id, -16)))
WHERE retired_at IS NULL AND kind = 'delegate';

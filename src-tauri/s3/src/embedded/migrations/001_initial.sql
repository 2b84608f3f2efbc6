-- Keys are UTF-8 in a BLOB, so that they sort and compare by their bytes, as S3's do.
-- Times are seconds since the epoch. Descriptions, tags and checksums are JSON.

CREATE TABLE buckets (
    id      INTEGER PRIMARY KEY,
    user    TEXT NOT NULL,
    name    TEXT NOT NULL,
    created INTEGER NOT NULL,
    UNIQUE (user, name)
) STRICT;

CREATE TABLE objects (
    bucket      INTEGER NOT NULL,
    key         BLOB NOT NULL,
    size        INTEGER NOT NULL,
    etag        TEXT NOT NULL,
    modified    INTEGER NOT NULL,
    -- Names its pieces.
    content     TEXT NOT NULL,
    description TEXT NOT NULL,
    tags        TEXT NOT NULL,
    checksum    TEXT NOT NULL,
    PRIMARY KEY (bucket, key)
) STRICT, WITHOUT ROWID;

-- An upload's id names its pieces, and becomes the content of its object. So completing it copies nothing.
CREATE TABLE uploads (
    id          TEXT PRIMARY KEY,
    bucket      INTEGER NOT NULL,
    key         BLOB NOT NULL,
    started     INTEGER NOT NULL,
    description TEXT NOT NULL,
    tags        TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE INDEX uploads_by_key ON uploads (bucket, key);

CREATE TABLE pieces (
    content  TEXT NOT NULL,
    number   INTEGER NOT NULL,
    size     INTEGER NOT NULL,
    etag     TEXT NOT NULL,
    modified INTEGER NOT NULL,
    -- A small piece is kept here, and any other in a file with a random name.
    file     TEXT,
    bytes    BLOB,
    CHECK ((file IS NULL) != (bytes IS NULL)),
    UNIQUE (content, number)
) STRICT;

CREATE UNIQUE INDEX pieces_by_file ON pieces (file) WHERE file IS NOT NULL;

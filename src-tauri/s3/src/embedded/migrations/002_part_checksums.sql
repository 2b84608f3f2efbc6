-- How the upload's checksum is made, as JSON.
ALTER TABLE uploads ADD COLUMN checksum TEXT NOT NULL DEFAULT 'null';

-- A JSON list: the checksum that the upload asks for, and the one that the client sent if that is another.
ALTER TABLE pieces ADD COLUMN checksums TEXT NOT NULL DEFAULT '[]';

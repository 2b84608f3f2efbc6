//! What a release wrote is read, and written again byte for byte.

use std::collections::BTreeSet;
use std::path::Path;

use rusqlite::Connection;
use serde_json::Value;

use super::*;
use crate::db::records::purpose;
use crate::db::vault;
use crate::vault::Sealed;

fn released_database() -> (tempfile::TempDir, Connection, Value) {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/format-1");
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("lanyard.db");
    std::fs::copy(fixture.join("data/lanyard.db"), &copy).unwrap();
    let known = serde_json::from_slice(&std::fs::read(fixture.join("known.json")).unwrap()).unwrap();
    (folder, Connection::open(copy).unwrap(), known)
}

fn column(database: &Connection, sql: &str) -> Vec<String> {
    database.prepare(sql).unwrap().query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

#[test]
fn nodes_of_every_kind_keep_their_bytes() {
    let (_folder, database, _) = released_database();
    assert_eq!(column(&database, "SELECT DISTINCT kind FROM nodes").len(), 9);
    for json in column(&database, "SELECT record FROM nodes") {
        assert_eq!(encode_node(&decode_node(&json).unwrap()).unwrap(), json);
    }
}

#[test]
fn audit_events_keep_their_bytes() {
    let (_folder, database, _) = released_database();
    let events = column(&database, "SELECT record FROM audit");
    assert!(events.len() > 20);
    for json in events {
        assert_eq!(encode_event(&decode_event(&json).unwrap()).unwrap(), json);
    }
}

#[test]
fn vault_records_of_every_kind_keep_their_bytes() {
    let (_folder, database, known) = released_database();
    let passphrase = known["passphrase"].as_str().unwrap().into();
    let keys = vault::load(&database).unwrap().unwrap().open_with(&passphrase).unwrap();
    let mut statement = database.prepare("SELECT kind, name, sealed FROM sealed_records").unwrap();
    let mut kinds = BTreeSet::new();
    for row in statement.query_map([], |row| <(String, String, String)>::try_from(row)).unwrap() {
        let (kind, name, sealed) = row.unwrap();
        let sealed: Sealed = serde_json::from_str(&sealed).unwrap();
        let json = sealed.open(&keys.records, &purpose(&kind, &name)).unwrap();
        let record = decode_record(kind.parse().unwrap(), &json).unwrap();
        assert_eq!(record.kind().to_string(), kind);
        assert_eq!(encode_record(&record).unwrap(), json, "{kind}");
        kinds.insert(kind);
    }
    assert_eq!(kinds.len(), 8);
}

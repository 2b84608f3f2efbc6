//! What a release wrote is read, and written again byte for byte. The newest fixture uses every stored field.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use lanyard_api::Time;
use rusqlite::Connection;
use rusqlite::types::FromSql;
use serde_json::{Value, json};

use super::*;
use crate::db::records::purpose;
use crate::db::requests::{contents_row, request_row};
use crate::db::{blob, vault};
use crate::model::{Tree, call_id};
use crate::vault::Sealed;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
const NEWEST: &str = "format-3";

/// The JSON of each record of a fixture, by its table. A vault record is under its kind instead.
fn stored_texts(format: &str) -> BTreeMap<String, Vec<String>> {
    let (fixture, folder) =
        (Path::new(CRATE).join("../../tests/fixtures").join(format), tempfile::tempdir().unwrap());
    let copy = folder.path().join("lanyard.db");
    fs::copy(fixture.join("data/lanyard.db"), &copy).unwrap();
    let database = Connection::open(copy).unwrap();
    let known: Value = serde_json::from_slice(&fs::read(fixture.join("known.json")).unwrap()).unwrap();
    let passphrase = known["passphrase"].as_str().unwrap().into();
    let keys = vault::load(&database).unwrap().unwrap().open_with(&passphrase).unwrap();

    let mut texts = BTreeMap::<_, Vec<_>>::new();
    let mut add = |form: &str, json: &[u8]| {
        texts.entry(form.to_owned()).or_default().push(String::from_utf8(json.into()).unwrap());
    };
    for table in ["nodes", "audit", "marks"] {
        for (_, json) in rows::<String>(&database, table, "'', record") {
            add(table, json.as_bytes());
        }
    }
    for (row, sealed) in rows::<String>(&database, "sealed_records", "kind || '/' || name, sealed") {
        let ((kind, name), sealed) = (row.split_once('/').unwrap(), serde_json::from_str::<Sealed>(&sealed));
        add(kind, &sealed.unwrap().open(&keys.records, &purpose(kind, name)).unwrap());
    }
    for (id, sealed) in rows::<Vec<u8>>(&database, "requests", "id, sealed") {
        add("requests", &blob::open(&keys, &request_row(&id), &sealed).unwrap());
    }
    for (id, sealed) in rows::<Vec<u8>>(&database, "request_contents", "id, sealed") {
        add("request_contents", &blob::open(&keys, &contents_row(&id), &sealed).unwrap());
    }
    for (at, sealed) in rows::<Vec<u8>>(&database, "call_contents", "CAST(at AS TEXT), sealed") {
        let id = call_id(Time::from_micros(at.parse().unwrap()));
        add("call_contents", &blob::open(&keys, &id, &sealed).unwrap());
    }
    texts
}

/// None if this format lacks the table.
fn rows<T: FromSql>(database: &Connection, table: &str, columns: &str) -> Vec<(String, T)> {
    if !database.table_exists(None, table).unwrap() {
        return Vec::new();
    }
    let mut statement = database.prepare(&format!("SELECT {columns} FROM {table}")).unwrap();
    statement.query_map([], |row| row.try_into()).unwrap().map(Result::unwrap).collect()
}

fn rewritten(form: &str, json: &str) -> serde_json::Result<Vec<u8>> {
    let bytes = json.as_bytes();
    match form {
        "nodes" => encode_node(&decode_node(json)?).map(Into::into),
        "audit" => encode_event(&decode_event(json)?).map(Into::into),
        "marks" => encode_mark(&decode_mark(1, json, &Tree::default())?).map(Into::into),
        "requests" => encode_request(&decode_request(bytes)?),
        "call_contents" => encode_call(&decode_call(bytes)?),
        "request_contents" => {
            let lineage = serde_json::from_str::<Value>(json)?["lineage"].take();
            encode_contents(&decode_contents(bytes)?, &decode_node(lineage[0].as_str().unwrap())?.id)
        }
        kind => Ok(encode_record(&decode_record(kind.parse().unwrap(), bytes)?)?.to_vec()),
    }
}

#[test]
fn records_of_every_kind_keep_their_bytes() {
    for (format, forms, node_kinds) in [("format-1", 10, 9), (NEWEST, 16, 13)] {
        let texts = stored_texts(format);
        let kind = |json: &String| serde_json::from_str::<Value>(json).unwrap()["role"]["kind"].to_string();
        assert_eq!(
            (texts.len(), BTreeSet::from_iter(texts["nodes"].iter().map(kind)).len()),
            (forms, node_kinds)
        );
        for (form, texts) in &texts {
            for json in texts {
                assert_eq!(
                    str::from_utf8(&rewritten(form, json).unwrap()).unwrap(),
                    json,
                    "{format}, {form}"
                );
            }
        }
    }
}

/// A broker finishes a mark within seconds, so a fixture has only one. These are the others, as format 3 spells them.
#[test]
fn marks_of_every_kind_keep_their_bytes() {
    let (id, scopes) = ("0123456789abcdef", ["read:data:*"]);
    let event = r#"{"timestamp":"2027-01-01T00:00:00Z","event_type":"token_revoked","outcome":"success","detail":"d"}"#;
    for selector in [
        json!({"node": id}),
        json!({"below": id}),
        json!({"held_by": "agent"}),
        json!({"made_by": "agent"}),
        json!({"task": "task"}),
        json!({"gate": "g"}),
        json!({"approvals_at": "g"}),
        json!({"above_ceiling": {"app": id, "ceiling": scopes, "mode": "production"}}),
        json!({"beyond_member": {"person": id, "scopes": scopes, "mode": "production", "with_sign_ins": true}}),
        json!({"sign_ins_of": id}),
        json!({"made_with_secret_of": id}),
        json!("admin_tokens"),
        json!({"all": {"with_admin_tokens": true}}),
    ] {
        let mark =
            json!({"selector": selector, "only_for_app": id, "at": "2027-01-01T00:00:00Z", "event": event});
        assert_eq!(
            str::from_utf8(&rewritten("marks", &mark.to_string()).unwrap()).unwrap(),
            mark.to_string()
        );
    }
}

#[test]
fn every_stored_field_has_a_value_in_the_newest_fixture() {
    let (texts, mut unused) = (stored_texts(NEWEST), Vec::new());
    for file in fs::read_dir(Path::new(CRATE).join("src/db/stored")).unwrap().map(Result::unwrap) {
        let name = file.file_name().into_string().unwrap();
        let forms: &[&str] = match name.as_str() {
            "mod.rs" | "tests.rs" | "mark.rs" => continue,
            "node.rs" | "cause.rs" | "run.rs" => &["nodes"],
            "event.rs" => &["audit"],
            "call.rs" => &["call_contents"],
            "request.rs" => &["requests", "request_contents"],
            "gate.rs" => &["gate"],
            "secret.rs" => &["secret", "secret usage"],
            _ => &["signing key", "issuer", "upstream", "deny-list", "remote broker", "webhook"],
        };
        let mut used = BTreeSet::new();
        for json in forms.iter().flat_map(|form| &texts[*form]) {
            collect_used_keys(&serde_json::from_str(json).unwrap(), &mut used);
        }
        let source = fs::read_to_string(file.path()).unwrap();
        let fields = stored_fields(&source);
        assert!(!fields.is_empty(), "{name}");
        unused.extend(fields.iter().filter(|it| !used.contains(**it)).map(|it| format!("{name}: {it}")));
    }
    assert!(unused.is_empty(), "tests/fixtures/make.py must use {unused:?}");
}

fn collect_used_keys(json: &Value, used: &mut BTreeSet<String>) {
    for (key, value) in json.as_object().into_iter().flatten() {
        let is_default = [json!(null), json!(false), json!(0), json!([]), json!({})].contains(value);
        // That setting is stored only when it is off.
        if !is_default || key == "record_arguments" {
            used.insert(key.clone());
        }
        collect_used_keys(value, used);
    }
}

/// The JSON names of the fields of each type in `source` that derives `Serialize` and `Deserialize`.
fn stored_fields(source: &str) -> Vec<&str> {
    let mut fields = Vec::new();
    for item in source.split("\n\n").filter(|item| item.contains("#[derive(Serialize, Deserialize)]")) {
        let lines = Vec::from_iter(item.lines().map(str::trim));
        for (above, line) in lines.iter().zip(&lines[1..]) {
            let is_name = |name: &&str| name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
            let name = line.split_once(": ").map(|(name, _)| name).filter(is_name);
            let new_name = above.strip_prefix("#[serde(rename = \"").and_then(|rest| rest.split('"').next());
            let has_no_key = *above == "#[serde(skip)]" || above.starts_with("#[serde(flatten");
            fields.extend(name.filter(|_| !has_no_key).map(|name| new_name.unwrap_or(name)));
        }
    }
    fields
}

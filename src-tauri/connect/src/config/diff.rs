//! Masks whatever may be a key in an entry, before a person is shown it.

use serde_json::Value;

use crate::McpClient;
use crate::bridge_entry::BridgeEntry;
use crate::import::keys_in_word;
use crate::syntax::ServerEntry;

const MASK: &str = "(hidden)";

pub(super) fn without_keys(mut entry: ServerEntry, client: McpClient) -> ServerEntry {
    let is_ours = BridgeEntry::read(&entry.clone().into(), client).is_some();
    for (field, value) in &mut entry {
        match (field.as_str(), value) {
            ("type" | "name", Value::String(_)) => {}
            ("command" | "cmd" | "args", _) if is_ours => {}
            ("command" | "cmd" | "args", Value::Array(words)) => mask_keys(words),
            ("command" | "cmd", line) => mask_keys(std::slice::from_mut(line)),
            (_, value) => mask(value),
        }
    }
    entry
}

fn mask_keys(words: &mut [Value]) {
    let mut previous = String::new();
    for word in words {
        let text = word.as_str().map(str::to_owned);
        if text.as_ref().is_none_or(|text| !keys_in_word(&previous, text).is_empty()) {
            mask(word);
        }
        previous = text.unwrap_or_default();
    }
}

fn mask(value: &mut Value) {
    match value {
        Value::Object(members) => members.values_mut().for_each(mask),
        Value::Array(items) => items.iter_mut().for_each(mask),
        Value::String(_) | Value::Number(_) => *value = MASK.into(),
        Value::Bool(_) | Value::Null => {}
    }
}

//! Takes typed fields out of an entry. What is left over is the client's own, or unknown.

use serde_json::Value;

use super::Obstacle;
use crate::syntax::ServerEntry;

pub(super) struct EntryFields(pub ServerEntry);

impl EntryFields {
    /// Brings the shapes of other clients to the usual one.
    pub(super) fn new(entry: &Value) -> Result<Self, Obstacle> {
        let mut fields = entry.as_object().ok_or("its entry is not an object")?.clone();
        if entry.to_string().contains("\"<<\":") {
            return Err("it uses a YAML alias. Write the value out".into());
        }
        // Zed once had `path`, `args` and `env` inside `command`, and Continue has `headers` in `requestOptions`.
        for wrapper in ["command", "requestOptions"] {
            if let Some(Value::Object(inner)) = fields.get(wrapper).cloned() {
                fields.shift_remove(wrapper);
                let rename = |name: String| if name == "path" { "command".into() } else { name };
                fields.extend(inner.into_iter().map(|(name, value)| (rename(name), value)));
            }
        }
        Ok(Self(fields))
    }

    pub(super) fn take(&mut self, field: &str) -> Option<Value> {
        self.0.shift_remove(field).filter(|value| !value.is_null())
    }

    /// Takes all of `fields`, which are names for one thing, and gives the first that is there.
    pub(super) fn take_text(&mut self, fields: &[&str]) -> Result<Option<String>, Obstacle> {
        let given = fields.iter().filter_map(|field| Some(text_of(self.take(field)?, field)));
        Ok(given.collect::<Result<Vec<_>, _>>()?.into_iter().next())
    }

    pub(super) fn take_list(&mut self, field: &str) -> Result<Vec<String>, Obstacle> {
        match self.take(field) {
            Some(Value::Array(items)) => items.into_iter().map(|item| text_of(item, field)).collect(),
            Some(_) => Err(format!("its `{field}` is not a list")),
            None => Ok(Vec::new()),
        }
    }

    /// The members of all of `fields`.
    pub(super) fn take_map(&mut self, fields: &[&str]) -> Result<Vec<(String, String)>, Obstacle> {
        let mut all = Vec::new();
        for field in fields {
            let Some(value) = self.take(field) else { continue };
            let Value::Object(members) = value else { return Err(format!("its `{field}` is not an object")) };
            for (name, value) in members.into_iter().filter(|(_, value)| !value.is_null()) {
                all.push((name, text_of(value, field)?));
            }
        }
        Ok(all)
    }
}

fn text_of(value: Value, field: &str) -> Result<String, Obstacle> {
    match value {
        Value::String(text) => Ok(text),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
        _ => Err(format!("its `{field}` holds something that is not text")),
    }
}

//! A gate's definition as a JSON file.

use std::path::Path;

use lanyard_api::GateDefinition;
use lanyard_connect::parse_json_without_repeats;
use serde_json::{Value, json};

use crate::error::CliError;
use crate::input::{name_of, read_text};

/// What `lanyard gate show --json` prints beside the definition, so that its output can be read back.
const STATUS_FIELDS: &[&str] = &["name", "needs_review", "health", "version", "sign_in", "changed_tools"];

pub(crate) async fn read(path: &Path) -> Result<GateDefinition, CliError> {
    let text = read_text(path).await?;
    parse(text.expose()).map_err(|fault| CliError::Failed(format!("{}, {fault}", name_of(path))))
}

/// Refuses an unknown field. A misspelt `read_only` would otherwise let the server choose which tools are read-only.
fn parse(text: &str) -> Result<GateDefinition, String> {
    let mut fields = parse_json_without_repeats(text).map_err(|fault| fault.to_string())?;
    fields.retain(|field, value| !value.is_null() && !STATUS_FIELDS.contains(&field.as_str()));
    if !fields.contains_key("kind") {
        return Err("field \"kind\": it is missing. Write \"mcp\" or \"http\", or for a client's own \
                    format use `lanyard gate import`"
            .into());
    }
    // One by one, to name the field at fault. serde's own message would quote its value.
    for (field, value) in &fields {
        let alone = serde_json::from_value::<GateDefinition>(json!({ "kind": "mcp", field: value }));
        let alone = alone.ok().filter(|alone| alone.kind.known().is_some());
        let alone = alone.ok_or_else(|| format!("field {field:?}: it must be {}", form_of(field)))?;
        if json!(alone).get(field).is_none() {
            return Err(format!("field {field:?}: a gate has no such field"));
        }
    }
    serde_json::from_value(Value::Object(fields)).map_err(|_| "it is not a gate's definition".into())
}

fn form_of(field: &str) -> &'static str {
    match field {
        "kind" => "\"mcp\" or \"http\"",
        "sessions" => "\"shared\" or \"own\"",
        "speaks" => "\"git\", \"graphql\" or \"http\"",
        "oauth" => "an object with client_id, client_secret, scopes or redirect_uri",
        "command" | "read_only" | "token_routes" | "folders" | "inherit" | "not_secret" | "placeholders" => {
            "a list of strings"
        }
        "env" | "headers" => "an object whose values are strings",
        "ask" | "trust_unsigned" | "record_arguments" | "sampling" | "unknown_methods" | "patterns" => {
            "true or false"
        }
        "timeout" | "keep_requests" => "a whole number of seconds",
        "rules" => "a list of rules, as --rules takes it",
        "calls_per_minute" => "a whole number",
        _ => "a string",
    }
}

//! Parses a request's JSON body, and refuses one that could be read as granting more than its sender meant.

use lanyard_api::BodyFields;
use lanyard_broker::Refusal;
use lanyard_policy::checked_json_keys;
use serde::de::{DeserializeOwned, IgnoredAny};

/// Each unknown key is compared with every restriction, so their number is bounded.
const MAX_FIELDS: usize = 256;

/// Unknown keys are ignored, unless one is repeated or is a near miss of a restriction among `fields`.
pub(crate) fn parse<T: DeserializeOwned>(body: &[u8], fields: &BodyFields) -> Result<T, Refusal> {
    let text = std::str::from_utf8(body).map_err(|_| not_utf8())?.trim_start_matches('\u{feff}');
    // No body will do where every field has a default.
    if text.trim().is_empty()
        && let Ok(defaults) = serde_json::from_str("{}")
    {
        return Ok(defaults);
    }
    let value = deserialize(text)?;
    let keys = checked_json_keys(text).map_err(|error| Refusal::invalid(format!("in the body, {error}")))?;
    if keys.len() > MAX_FIELDS {
        return Err(Refusal::invalid(format!("the body has more than the limit of {MAX_FIELDS} fields")));
    }
    match keys.iter().find_map(|key| Some((key, fields.near_miss(key)?))) {
        Some((key, field)) => Err(Refusal::invalid(format!("{key:?} is not a field. Did you mean {field}?"))
            .hint("Spell it exactly. Ignoring it could have granted more than you meant")),
        None => Ok(value),
    }
}

fn deserialize<T: DeserializeOwned>(text: &str) -> Result<T, Refusal> {
    let is_an_object = text.trim_start().starts_with('{');
    if is_an_object && let Ok(value) = serde_json::from_str(text) {
        return Ok(value);
    }
    if text.contains('\0') {
        return Err(not_utf8());
    }
    if !is_an_object {
        return Err(Refusal::invalid("the body must be a JSON object")
            .hint("GET /v1/openapi.json describes each route's fields"));
    }
    // Keeping track of the field is slow, so only a body with a fault is read that way.
    let malformed =
        |error: &serde_json::Error| Refusal::invalid(format!("the body is not valid JSON: {error}"));
    let mut json = serde_json::Deserializer::from_str(text);
    let value = serde_path_to_error::deserialize(&mut json).map_err(|error| {
        // serde_json calls it a syntax error when a word such as `kind` is not a string.
        if !error.inner().is_data() && serde_json::from_str::<IgnoredAny>(text).is_err() {
            return malformed(error.inner());
        }
        let message = error.inner().to_string();
        describe(error.path(), message.rsplit_once(" at line ").map_or(&message, |(message, _)| message))
    })?;
    json.end().map_err(|error| malformed(&error))?;
    Ok(value)
}

/// Names the field and what it should be. serde also quotes what it found, which could be a secret.
pub(crate) fn describe(path: &serde_path_to_error::Path, message: &str) -> Refusal {
    let quotes_input =
        ["invalid type", "invalid value", "unknown variant"].iter().any(|start| message.starts_with(start));
    let fault = match message.rsplit_once(", expected ").filter(|_| quotes_input) {
        Some((_, "i64")) => "must be a whole number".into(),
        Some((_, "u64")) => "must be a whole number, and not negative".into(),
        Some((_, "a sequence")) => "must be a list".into(),
        Some((_, expected)) => format!("must be {expected}"),
        None if message.starts_with("invalid digit") => "must be a whole number, and not negative".into(),
        None if message.starts_with("failed to ") => "must be a time".into(),
        None if message == "expected value" => "must be one of its words, as a string".into(),
        None => lanyard_broker::withhold_secret(message).to_owned(),
    };
    Refusal::invalid(if path.iter().next().is_some() { format!("{path}: {fault}") } else { fault })
}

fn not_utf8() -> Refusal {
    Refusal::invalid("the body is not UTF-8 text").hint("Save it as UTF-8, not as UTF-16 or a code page")
}

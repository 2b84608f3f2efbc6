//! Reads a query or a form, in each way that servers do.

use percent_encoding::percent_decode_str;

use super::value::{MAX_VALUES, Value};

const MAX_NAME_PARTS: usize = 32;

/// The fields of `form`, each as often as it occurs. None if there are too many to judge.
pub(super) fn fields(form: &str, skips_bare_names: bool) -> Option<Vec<(String, Value)>> {
    let (mut fields, mut room) = (Vec::new(), MAX_VALUES);
    for pair in form.split('&').filter(|pair| !pair.is_empty()) {
        // Older servers also split at a semicolon.
        let inner = pair.split(';').filter(|inner| inner.len() < pair.len() && inner.contains('='));
        for pair in [pair].into_iter().filter(|pair| !skips_bare_names || pair.contains('=')).chain(inner) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let name = String::from_utf8_lossy(&decode(name)).into_owned();
            let value = String::from_utf8(decode(value)).map_or(Value::Unreadable, Value::Field);
            let before = fields.len();
            let depth = add(&mut fields, name, value);
            room = room.checked_sub(fields.len() - before + depth)?;
        }
    }
    Some(fields)
}

/// Returns how deep the field is nested.
fn add(fields: &mut Vec<(String, Value)>, name: String, value: Value) -> usize {
    if !name.contains(['.', ' ', '[', ']', '\0']) {
        fields.push((name, value));
        return 0;
    }
    // PHP ends a name at a NUL, and turns what a variable's name cannot hold into `_`.
    let for_php = name.split('\0').next().unwrap_or_default().trim_start().replace(['.', ' '], "_");
    let for_php = if for_php.contains(']') { for_php } else { for_php.replacen('[', "_", 1) };
    let mut depth = 0;
    for spelling in [&name].into_iter().chain([&for_php].into_iter().filter(|other| **other != name)) {
        // `order[amount]` and `order.amount` go into an object. `paths[]` and `paths[0]` are members of a list.
        let mut parts = spelling.split(['.', '[', ']']).filter(|part| !part.is_empty());
        let first = parts.next().unwrap_or_default();
        let inner: Vec<_> = parts
            .filter(|part| !part.bytes().all(|byte| byte.is_ascii_digit()))
            .take(MAX_NAME_PARTS)
            .collect();
        let innermost = if inner.len() < MAX_NAME_PARTS { value.clone() } else { Value::Unreadable };
        let nested =
            inner.iter().rfold(innermost, |value, part| Value::Object(vec![((*part).into(), value)]));
        fields.push((first.into(), nested));
        depth += inner.len();
    }
    if name.contains(['[', ']']) {
        fields.push((name, value));
    }
    depth
}

fn decode(text: &str) -> Vec<u8> {
    percent_decode_str(&text.replace('+', " ")).collect()
}

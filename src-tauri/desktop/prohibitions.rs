//! Drafts the rules that "Never allow this" offers for a recorded call. A person reads one before it is saved.

use lanyard_api::{CallRoute, RecordedCall};
use lanyard_policy::{CallKind, ROUTE_ARGUMENT, Rule, Rules, escape_glob, parse_route};
use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

/// An agent can send thousands of values.
const MAX_OFFERED: usize = 40;

/// One value of a call, and a rule that forbids it. The rule names no gate.
#[derive(Serialize, TS)]
pub(crate) struct Prohibition {
    argument: String,
    value: String,
    rule: Rule,
}

/// The route comes first, then paths, then the rest. A value that was cut, or that no glob can hold, has none.
pub(crate) fn prohibitions(call: &RecordedCall) -> Vec<Prohibition> {
    let route = parse_route(&call.tool).filter(|_| call.via != CallRoute::Mcp);
    let route = route.map(|(method, path)| format!("{method} {path}"));
    let tool = escape_glob(route.as_ref().unwrap_or(&call.tool));
    let mut values = whole_values(call);
    // The route takes the place of a field of that name.
    values.retain(|(name, _)| route.is_none() || name != ROUTE_ARGUMENT);
    values.sort_by_key(|(_, value)| !value.starts_with('/'));

    let never = |argument: &str, value: &str| Rule {
        arguments: vec![argument.into()],
        never: Some(vec![escape_glob(value)]),
        ..Rule::default()
    };
    let of_route = route.map(|value| Prohibition {
        rule: never(ROUTE_ARGUMENT, &value),
        argument: ROUTE_ARGUMENT.into(),
        value,
    });
    let of_values = values.into_iter().map(|(argument, value)| {
        // Other tools reach the same file, by arguments of other names.
        let rule = if value.starts_with('/') {
            Rule { calls: call.mutating.then_some(CallKind::Edit), ..never("*", &value) }
        } else {
            Rule { tools: Some(vec![tool.clone()]), ..never(&argument, &value) }
        };
        Prohibition { argument, value, rule }
    });
    let is_valid = |offer: &Prohibition| Rules::try_from(vec![offer.rule.clone()]).is_ok();
    of_route.into_iter().chain(of_values).filter(is_valid).take(MAX_OFFERED).collect()
}

/// Each value that the record has whole, under the name that a rule gives it.
fn whole_values(call: &RecordedCall) -> Vec<(String, String)> {
    let json = call.arguments.as_deref().and_then(|json| serde_json::from_str(json.get()).ok());
    let mut json = Value::Object([("arguments".into(), json.unwrap_or_default())].into_iter().collect());
    for pointer in &call.cut {
        json.pointer_mut(pointer).map(Value::take);
    }
    let Some(Value::Object(mut members)) = json.get_mut("arguments").map(Value::take) else {
        return Vec::new();
    };
    let mut values = Vec::new();
    if call.via == CallRoute::Http {
        let parts = [members.remove("query"), members.remove("body")];
        // Any other member is from a gate that speaks a protocol, whose arguments take the place of the fields.
        for part in parts.into_iter().flatten().filter(|_| members.is_empty()) {
            match part {
                Value::String(form) => values.extend(form_fields(&form)),
                body => collect("", &body, &mut values),
            }
        }
    }
    collect("", &Value::Object(members), &mut values);
    values
}

fn form_fields(form: &str) -> Vec<(String, String)> {
    let Ok(mut url) = tauri::Url::parse("form:") else { return Vec::new() };
    url.set_query(Some(form));
    url.query_pairs().into_owned().collect()
}

fn collect(name: &str, value: &Value, values: &mut Vec<(String, String)>) {
    match value {
        Value::Object(members) => {
            for (key, member) in members {
                collect(&if name.is_empty() { key.clone() } else { format!("{name}.{key}") }, member, values);
            }
        }
        Value::Array(members) => members.iter().for_each(|member| collect(name, member, values)),
        Value::String(text) => values.push((name.into(), text.clone())),
        Value::Number(_) | Value::Bool(_) => values.push((name.into(), value.to_string())),
        Value::Null => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn offered(via: &str, tool: &str, arguments: &Value, cut: &[&str]) -> Vec<String> {
        let call = json!({
            "id": "call-1", "at": "2026-01-01T00:00:00Z", "via": via, "gate": "g", "tool": tool, "mutating": true,
            "arguments": arguments, "headers": {}, "cut": cut, "outcome": "ok", "running": false, "secrets": [],
            "blanked": false, "reply_bytes": 0,
        });
        let call = serde_json::from_str(&call.to_string()).unwrap();
        prohibitions(&call).iter().map(|offer| offer.rule.to_string()).collect()
    }

    #[test]
    fn a_path_is_forbidden_to_every_tool_and_another_value_to_this_one() {
        assert_eq!(
            offered("mcp", "pay", &json!({"order": {"ids": [7]}, "receipt": "/a/[b]"}), &[]),
            [r"In edits, no argument may be /a/\[b\]", "In calls to pay, order.ids may never be 7"]
        );
    }

    #[test]
    fn nothing_is_offered_for_a_value_that_was_cut_or_that_no_glob_can_hold() {
        let arguments = json!({"a": "the start", "b": "two\nlines", "c": "", "d": "/a/../b", "e": null});
        assert_eq!(offered("mcp", "t", &arguments, &["/arguments/a"]), [""; 0]);
        assert_eq!(offered("mcp", "t", &Value::Null, &[]), [""; 0]);
    }

    #[test]
    fn at_an_http_gate_the_route_is_first_and_fields_have_their_own_names() {
        let arguments = json!({"query": "to=a%2Bb&route=x", "body": {"state": "closed"}});
        assert_eq!(
            offered("http", "PATCH/issues/1", &arguments, &[]),
            [
                r#"In any call, route may never be "PATCH /issues/1""#,
                r#"In calls to "PATCH /issues/1", to may never be a+b"#,
                r#"In calls to "PATCH /issues/1", state may never be closed"#,
            ]
        );
        let push = json!({"query": "a=b", "body": "", "refs": ["refs/heads/main"]});
        assert_eq!(
            offered("http", "POST/r", &push, &[])[1..],
            [r#"In calls to "POST /r", refs may never be refs/heads/main"#]
        );
    }
}

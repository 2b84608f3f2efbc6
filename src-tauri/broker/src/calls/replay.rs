//! Tries rules on a call from the record, which may have kept only a part of its arguments.

use std::collections::BTreeMap;

use lanyard_api::{CallOutcome, CallRoute, OpenEnum, Protocol, RecordGap, RecordedCall};
use lanyard_policy::{
    Arguments, Gate, ROUTE_ARGUMENT, ReadOnly, RuleCheck, RuleSource, Rules, Subject, Target, Value,
    Violation, parse_route,
};
use serde_json::value::RawValue;

use super::local_server;
use crate::model::Snapshot;

/// The rule that would have refused `call`, and why that answer could be wrong. None if no rule is about it.
pub(crate) async fn replay(
    call: &RecordedCall,
    rules: &Rules,
    at: &Snapshot,
) -> Option<(Option<Violation>, Option<RecordGap>)> {
    let was_turned_away = call.outcome == CallOutcome::Refused && call.arguments.is_none();
    if call.via == CallRoute::S3 || call.tool.is_empty() || was_turned_away {
        return None;
    }
    let gate: Gate = call.gate.parse().ok()?;
    let target = if call.mutating { Target::Edit(&call.tool) } else { Target::Read(&call.tool) };
    let subject = Subject::new(&gate, target, ReadOnly::default());
    let route = parse_route(&call.tool).filter(|_| call.via != CallRoute::Mcp);
    // The names that the rules judge, besides the route, which the record always has.
    let names = subject.bound_by(rules).flat_map(|rule| &rule.arguments);
    let names: Vec<_> = names.filter(|name| route.is_none() || *name != ROUTE_ARGUMENT).collect();
    subject.bound_by(rules).next()?;
    if call.arguments.is_none() && !names.is_empty() {
        return Some((None, Some(RecordGap::NotKept)));
    }

    let json = call.arguments.as_deref().map_or("{}", RawValue::get);
    let is_http = call.via == CallRoute::Http;
    let definition = at.state.records.definition_of(&gate);
    let speaks = definition.and_then(|definition| definition.speaks).and_then(OpenEnum::known);
    let Recorded { mut arguments, may_override_method, layout } = match is_http {
        true => http_arguments(call, json, speaks),
        false => Recorded {
            arguments: Arguments::from_json(json),
            may_override_method: false,
            layout: Layout::Members,
        },
    };
    if let Some((method, path)) = route {
        arguments.set_route(method, path, may_override_method);
    }
    if let Some(definition) = definition.filter(|definition| definition.token_value.is_some()) {
        arguments.remove(definition.token_argument());
    }
    let findings = local_server::run(RuleCheck::new(&subject, [rules]), arguments, definition).await;
    let is_cut = call.cut.iter().any(|pointer| names.iter().any(|name| may_hold(pointer, name, layout)));
    Some((findings.first_violation([RuleSource { node: None, rules }]), is_cut.then_some(RecordGap::Cut)))
}

struct Recorded {
    arguments: Arguments,
    may_override_method: bool,
    layout: Layout,
}

/// Where the record has the arguments that rules judge.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// They are its own members.
    Members,
    /// They are inside its `query` and `body`.
    Fields,
    /// They are beside those two, which no rule reads.
    Git,
    /// The same, but for the document, which is inside one of them.
    Graphql,
}

fn http_arguments(call: &RecordedCall, json: &str, speaks: Option<Protocol>) -> Recorded {
    let mut members: BTreeMap<String, &RawValue> = serde_json::from_str(json).unwrap_or_default();
    let query = members.remove("query").and_then(|json| serde_json::from_str::<String>(json.get()).ok());
    let body = members.remove("body").map_or("\"\"", RawValue::get);
    let mut arguments = Arguments::default();
    let media = call.headers.get("content-type").map(|media| media.to_ascii_lowercase()).unwrap_or_default();
    // A body that is not JSON is kept as a string.
    match serde_json::from_str::<String>(body) {
        Ok(form) if form.is_empty() || media.is_empty() || media.contains("urlencoded") => {
            arguments.add_form(&form)
        }
        Ok(_) => arguments.add_unreadable(),
        Err(_) => arguments.add_json(body),
    }
    let query = query.unwrap_or_default();
    arguments.add_form(&query);
    let may_override_method = media.starts_with("multipart/") || arguments.has("_method");
    if members.is_empty() {
        // As at the gate, a request that is not the protocol's own could hide the protocol's arguments.
        let hidden: &[&str] = match speaks {
            Some(Protocol::Git) if call.mutating => &["repository", "refs", "deletes", "options"],
            Some(Protocol::Git) => &["repository"],
            Some(Protocol::Graphql) => &["fields", "variables"],
            Some(Protocol::Http) | None => &[],
        };
        hidden.iter().for_each(|name| arguments.add(name, Value::Unreadable));
        return Recorded { arguments, may_override_method, layout: Layout::Fields };
    }
    // Any other member is from a gate that speaks a protocol, whose arguments take the place of the fields.
    let mut arguments = Arguments::default();
    members.iter().for_each(|(name, json)| arguments.add(name, Value::from_json(json.get())));
    let layout = if members.contains_key("fields") { Layout::Graphql } else { Layout::Git };
    if layout == Layout::Graphql {
        add_documents(&mut arguments, &query, body);
    }
    Recorded { arguments, may_override_method, layout }
}

/// A GraphQL request's `query`, from its URL, its JSON, its batch or its bare body.
fn add_documents(arguments: &mut Arguments, query: &str, body: &str) {
    use serde_json::Value as Json;

    query.split('&').filter(|pair| pair.starts_with("query=")).for_each(|pair| arguments.add_form(pair));
    let requests = match serde_json::from_str(body).unwrap_or_default() {
        Json::Array(batch) => batch,
        one => vec![one],
    };
    let documents = requests.iter().filter_map(|request| request.get("query").unwrap_or(request).as_str());
    for document in documents.filter(|document| !document.is_empty()) {
        arguments.add("query", Value::Text(document.into()));
    }
}

/// Whether the value that was cut at `pointer` could be, or hold, the argument `name`.
fn may_hold(pointer: &str, name: &str, layout: Layout) -> bool {
    let Some(rest) = pointer.strip_prefix("/arguments") else { return false };
    let in_part = ["/query", "/body"].into_iter().find_map(|part| rest.strip_prefix(part));
    let rest = match (layout, in_part) {
        (Layout::Members, _) | (_, None) => rest,
        (Layout::Fields, Some(in_part)) => in_part,
        (Layout::Git, Some(_)) => return false,
        (Layout::Graphql, Some(_)) => return name == "*" || name.eq_ignore_ascii_case("query"),
    };
    let keys = rest.split('/').filter(|key| !key.bytes().all(|byte| byte.is_ascii_digit()));
    name == "*" || keys.zip(name.split('.')).all(|(key, part)| key.eq_ignore_ascii_case(part))
}

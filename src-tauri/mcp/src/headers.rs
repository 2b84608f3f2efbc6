//! The headers of Streamable HTTP, some of which repeat members of the message for proxies to route by.

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::header::{ACCEPT, CONTENT_TYPE, HeaderMap, HeaderValue};

use crate::message::Request;

/// Names the protocol revision.
pub const REVISION: &str = "mcp-protocol-version";
/// Names the session, in revisions that have them.
pub const SESSION: &str = "mcp-session-id";
/// Repeats the message's method.
pub const METHOD: &str = "mcp-method";
/// Repeats the name of the tool or prompt, the resource's URI or the task's id.
pub const NAME: &str = "mcp-name";
/// Starts the name of each header that repeats an argument, where the tool's schema asks for that.
pub const PARAM_PREFIX: &str = "mcp-param-";
/// Lanyard's own. It tells apart clients that share a token and have no session.
pub const CLIENT: &str = "lanyard-client";
/// Lanyard's own. It names the client's working folder.
pub const FOLDER: &str = "lanyard-folder";
/// The media type of a stream of messages.
pub const EVENT_STREAM: &str = "text/event-stream";

const BASE64_START: &str = "=?base64?";
const BASE64_END: &str = "?=";

/// The headers that every POST of a message has.
pub fn for_post() -> HeaderMap {
    HeaderMap::from_iter([
        (CONTENT_TYPE, HeaderValue::from_static("application/json")),
        (ACCEPT, HeaderValue::from_static("application/json, text/event-stream")),
    ])
}

/// Whether a request says that it can read a stream of messages.
pub fn accepts_events(headers: &HeaderMap) -> bool {
    let mut accepted = headers.get_all(ACCEPT).iter().filter_map(|value| value.to_str().ok());
    accepted.any(|value| value.to_ascii_lowercase().contains(EVENT_STREAM))
}

/// Adds [`METHOD`] and [`NAME`] for `request`.
pub fn mirror(request: &Request, headers: &mut HeaderMap) {
    headers.insert(METHOD, encode(&request.method));
    if let Some(name) = name_in(request) {
        headers.insert(NAME, encode(&name));
    }
}

/// The header, of [`METHOD`] and [`NAME`], that is missing, repeated or different from `request`.
pub fn find_mismatch(request: &Request, headers: &HeaderMap) -> Option<&'static str> {
    let differs =
        |header, expected: &str| !headers.get_all(header).iter().map(decode).eq([Some(expected.to_owned())]);
    if differs(METHOD, &request.method) {
        return Some(METHOD);
    }
    name_in(request).filter(|name| differs(NAME, name)).map(|_| NAME)
}

/// `text` as a header's value: as it is if HTTP would keep it so, and otherwise in base64.
pub fn encode(text: &str) -> HeaderValue {
    let is_plain = text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
        && text.trim() == text
        && !text.starts_with(BASE64_START);
    let encoded = if is_plain {
        text.into()
    } else {
        format!("{BASE64_START}{}{BASE64_END}", BASE64_STANDARD.encode(text))
    };
    // Both forms are printable ASCII, which is always a valid value.
    HeaderValue::try_from(encoded).unwrap_or(HeaderValue::from_static(""))
}

/// The text that [`encode`] made `value` from.
pub fn decode(value: &HeaderValue) -> Option<String> {
    let text = value.to_str().ok()?;
    match text.strip_prefix(BASE64_START).and_then(|rest| rest.strip_suffix(BASE64_END)) {
        Some(encoded) => String::from_utf8(BASE64_STANDARD.decode(encoded).ok()?).ok(),
        None => Some(text.into()),
    }
}

fn name_in(request: &Request) -> Option<String> {
    match request.method.as_str() {
        "tools/call" | "prompts/get" => request.params.get("name"),
        "resources/read" => request.params.get("uri"),
        "tasks/get" | "tasks/update" | "tasks/cancel" => request.params.get("taskId"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::JsonObject;

    fn call(name: &str) -> Request {
        Request {
            id: 1.into(),
            method: "tools/call".into(),
            params: JsonObject::default().with("name", name),
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn mirrored_headers_match_their_own_request_and_no_other(name in r"(=\?base64\?)?[a é\n?=]{0,6}") {
            let mut headers = HeaderMap::new();
            mirror(&call(&name), &mut headers);
            prop_assert_eq!(find_mismatch(&call(&name), &headers), None);
            prop_assert_eq!(find_mismatch(&call(&format!("{name} ")), &headers), Some(NAME));
            headers.append(METHOD, encode("tools/call"));
            prop_assert_eq!(find_mismatch(&call(&name), &headers), Some(METHOD));
        }
    }
}

//! HTTP routes: which can be called, which an entry of a gate's list stands for, and how one is spelt as a tool.
//!
//! A route's tool name is its method and then its path, as in `POST/api/plan`.

use percent_encoding::percent_decode;

/// An upstream may sit behind proxies that each decode the path once more.
pub(crate) const MAX_DECODINGS: usize = 4;

/// With one of these, an upstream could read more into a segment than a name: `7:cancel`, or `a%2Fdelete`.
const NOT_FOR_A_STAR: [&str; 10] = [":", ";", "\\", "%23", "%25", "%2F", "%3A", "%3B", "%3F", "%5C"];

/// Why an edit token for a route would not allow the calls that its author means.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum RouteError {
    #[error("{0:?} is not a route. Write a method in capitals and then a path, such as DELETE /invoices/7")]
    NoMethod(String),
    #[error("{0:?} has a query, and a token covers a path with any query. Leave it out")]
    Query(String),
    #[error("{0:?} has a wildcard, and a token covers exact paths only. Name each path, or allow all routes")]
    Wildcard(String),
    #[error("{0:?} has a space or a letter that clients percent-encode. Write it as it is sent, such as %20")]
    NotEncoded(String),
    #[error("no gate passes {0:?}: it is CONNECT, or its path starts with // or has a . or .. segment")]
    NeverPassed(String),
}

/// The method and path of `POST /api/plan`, or of the tool name `POST/api/plan`.
pub fn parse_route(entry: &str) -> Option<(&str, &str)> {
    let (method, path) = entry.split_at_checked(entry.find('/')?)?;
    let method = method.trim_end();
    let is_method = !method.is_empty() && method.bytes().all(|byte| byte.is_ascii_uppercase());
    (is_method && !path.contains(|c: char| c == '?' || c.is_whitespace())).then_some((method, path))
}

/// A route's tool name, whether or not it was written with a space. Any other text is left as it is.
pub fn tool_name(tool: String) -> String {
    parse_route(&tool).map(|(method, path)| route_tool(method, path)).unwrap_or(tool)
}

/// Whether calls at an HTTP gate can match `tool`, which is one of an edit token's. `*` stands for all.
///
/// It advises the window and the command line. The broker makes such a token all the same, since it allows nothing.
pub fn check_route(tool: &str) -> Result<(), RouteError> {
    let fault = match parse_route(tool) {
        _ if tool == "*" => return Ok(()),
        _ if tool.contains(['?', '#']) => RouteError::Query,
        None if parse_route(&tool.replace(char::is_whitespace, "")).is_some() => RouteError::NotEncoded,
        None => RouteError::NoMethod,
        Some((_, path)) if path.contains(['*', '{', '<']) || path.contains("/:") => RouteError::Wildcard,
        Some((_, path)) if !path.is_ascii() => RouteError::NotEncoded,
        Some((method, path)) if !is_passed_method(method) || !stays_inside(path) => RouteError::NeverPassed,
        Some(_) => return Ok(()),
    };
    Err(fault(tool.into()))
}

/// Whether an HTTP gate passes requests with this method.
pub fn is_passed_method(method: &str) -> bool {
    method != "CONNECT" && method.bytes().all(|byte| byte.is_ascii_uppercase())
}

/// Whether `path` stays under a gate's base URL, however an upstream decodes it.
pub fn stays_inside(path: &str) -> bool {
    let mut path = path.strip_prefix('/').unwrap_or(path).as_bytes().to_vec();
    for _ in 0..=MAX_DECODINGS {
        let is_separator = |byte: &u8| matches!(byte, b'/' | b'\\');
        // Java servers drop what follows a semicolon, and Windows drops trailing spaces.
        let is_dots = |segment: &[u8]| {
            let name = segment.split(|byte| matches!(byte, b';' | b'?' | b'#')).next().unwrap_or_default();
            matches!(name.trim_ascii(), b"." | b"..")
        };
        if path.first().is_some_and(is_separator)
            || path.split(is_separator).any(is_dots)
            || path.iter().any(u8::is_ascii_control)
        {
            return false;
        }
        let decoded: Vec<u8> = percent_decode(&path).collect();
        if decoded == path {
            return true;
        }
        path = decoded;
    }
    false
}

/// Whether one of `entries` stands for this request. A path counts only as it is spelt there, which errs on the
/// safe side. If the list `has_patterns`, one `*` in a segment stands for a name or an id.
pub fn lists_route(entries: &[String], has_patterns: bool, method: &str, path: &str) -> bool {
    let tool = route_tool(method, path);
    let matches = |(listed, sent): (&str, &str)| match listed.split_once('*').filter(|_| has_patterns) {
        Some((start, end)) => {
            sent.strip_prefix(start).and_then(|rest| rest.strip_suffix(end)).is_some_and(is_a_name)
        }
        None => listed == sent,
    };
    entries.iter().filter_map(|entry| parse_route(entry)).any(|(method, path)| {
        let listed = route_tool(method, path);
        listed.split('/').count() == tool.split('/').count()
            && listed.split('/').zip(tool.split('/')).all(matches)
    })
}

fn is_a_name(text: &str) -> bool {
    let text = text.to_ascii_uppercase();
    !text.is_empty() && !NOT_FOR_A_STAR.iter().any(|special| text.contains(special))
}

/// A colon separates the parts of a scope, so one in a path is percent-encoded.
pub(crate) fn route_tool(method: &str, path: &str) -> String {
    format!("{method}{}", path.replace(':', "%3A"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_one_name() {
        let entries = ["POST /databases/*/query", "POST /models/*:count", "POST /jobs/*"].map(String::from);
        for path in ["/databases/d9-82/query", "/databases/caf%C3%A9/query", "/models/v1.5:count", "/jobs/7"]
        {
            assert!(lists_route(&entries, true, "POST", path), "{path}");
            assert!(!lists_route(&entries, true, "PUT", path), "{path}");
            assert!(!lists_route(&entries, false, "POST", path), "{path}");
        }
        for path in [
            "/databases//query",
            "/databases/a/b/query",
            "/databases/a/query/",
            "/databases/a%2fdrop%3f/query",
            "/databases/a%252Fdrop/query",
            "/databases/a;drop/query",
            "/databases/a\\drop/query",
            "/models/a:delete",
            "/jobs/7:cancel",
            "/jobs/7%3acancel",
            "/jobs/",
        ] {
            assert!(!lists_route(&entries, true, "POST", path), "{path}");
        }
        assert!(lists_route(&entries, false, "POST", "/jobs/*"));
    }

    #[test]
    fn a_route_that_no_call_would_match_is_named_with_its_cause() {
        for tool in ["*", "POST /", "DELETE /invoices/7", "POST/jobs/7%3Acancel", "POST /jobs/7:cancel"] {
            assert_eq!(check_route(tool), Ok(()), "{tool}");
        }
        let faults = |tools: &[&str], fault: fn(String) -> RouteError| {
            for &tool in tools {
                assert_eq!(check_route(tool), Err(fault(tool.into())));
            }
        };
        faults(&["/invoices", "delete /invoices", "DELETE", "write_file", ""], RouteError::NoMethod);
        faults(&["DELETE /invoices/*", "PUT /invoices/{id}", "PUT /invoices/:id"], RouteError::Wildcard);
        faults(&["POST /invoices?draft=1"], RouteError::Query);
        faults(&["PUT /my file", "PUT /café"], RouteError::NotEncoded);
        faults(&["CONNECT /a", "PUT //a", "PUT /a/%2e%2e/b"], RouteError::NeverPassed);
    }
}

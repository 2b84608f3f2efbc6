//! The requests of git's smart HTTP protocol. See gitprotocol-http(5).

use axum::http::{HeaderMap, Method, header};
use lanyard_mcp::JsonObject;
use percent_encoding::percent_decode_str;

use super::{Meaning, Push};
use crate::http::body::RequestBody;
use crate::http::route::Route;

const LIST_REFS: &str = "/info/refs";
const FETCH: &str = "/git-upload-pack";
const PUSH: &str = "/git-receive-pack";
const ARGUMENTS: [&str; 4] = ["repository", "refs", "deletes", "options"];

/// Whether git itself would ask for this path.
pub fn is_git_path(path: &str) -> bool {
    split(path).is_some()
}

/// Whether the caller says that it is git. That decides only the form of a refusal.
pub(in crate::http) fn is_from_git(headers: &HeaderMap) -> bool {
    headers.get(header::USER_AGENT).is_some_and(|agent| agent.as_bytes().starts_with(b"git/"))
}

pub(super) fn meaning(route: &Route, headers: &HeaderMap, body: &RequestBody) -> Meaning {
    let is_safe = matches!(route.method, Method::GET | Method::HEAD) && !route.may_override_method();
    let hidden: &[&str] = if is_safe && body.length() == Some(0) { &["repository"] } else { &ARGUMENTS };
    known(route, headers, body).unwrap_or(Meaning::Unknown { is_edit: false, hidden })
}

/// Only what git itself sends. A host's API may share its address, and take a file's name where git has these paths.
fn known(route: &Route, headers: &HeaderMap, body: &RequestBody) -> Option<Meaning> {
    let (repository, service) = split(route.path())?;
    let arguments = JsonObject::default().with("repository", repository_at(repository)?);
    let is_of_type = |media| headers.get_all(header::CONTENT_TYPE).iter().eq([media]);
    let push = match (&route.method, service, route.query()) {
        (&Method::GET, LIST_REFS, Some("service=git-upload-pack" | "service=git-receive-pack"))
            if body.length() == Some(0) =>
        {
            None
        }
        (&Method::POST, FETCH, None)
            if is_of_type("application/x-git-upload-pack-request") && is_fetch(body.start()) =>
        {
            None
        }
        (&Method::POST, PUSH, None)
            if is_of_type("application/x-git-receive-pack-request")
                && !headers.contains_key(header::CONTENT_ENCODING) =>
        {
            // Before a large push, git tries its password with an empty one.
            if body.whole() == Some(b"0000") { None } else { Some(Push::parse(body.start())?) }
        }
        _ => return None,
    };
    let arguments = push.iter().fold(arguments, |arguments, Push { refs, deletes, options, .. }| {
        arguments.with("refs", refs).with("deletes", deletes).with("options", options)
    });
    Some(Meaning::Known { is_read: push.is_none(), arguments, push })
}

fn split(path: &str) -> Option<(&str, &'static str)> {
    [LIST_REFS, FETCH, PUSH].into_iter().find_map(|service| Some((path.strip_suffix(service)?, service)))
}

/// `team/app` for `/team/app`, `/team/app.git` and `/team/app/.git`, which servers take alike. None for a path that
/// they could read in other ways.
fn repository_at(path: &str) -> Option<String> {
    let path = percent_decode_str(path).decode_utf8().ok()?;
    let path = path.strip_suffix("/.git").unwrap_or(&path);
    let path = path.strip_suffix(".git").unwrap_or(path);
    let is_odd = |c: char| c.is_control() || "%\\;?#".contains(c);
    let is_plain =
        path.split('/').skip(1).all(|segment| !segment.is_empty() && !segment.ends_with(['.', ' ']));
    (is_plain && !path.contains(is_odd)).then(|| path.trim_start_matches('/').into())
}

/// Whether `body` starts as a fetch does: compressed, empty, or with a line of either version of the protocol.
fn is_fetch(body: &[u8]) -> bool {
    let has_line = body.split_at_checked(4).is_some_and(|(length, line)| {
        length.iter().all(u8::is_ascii_hexdigit)
            && ["want ", "command=", "agent=", "object-format="]
                .iter()
                .any(|it| line.starts_with(it.as_bytes()))
    });
    has_line || body == b"0000" || body.starts_with(b"\x1f\x8b")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repository_has_one_name_however_its_path_is_spelt() {
        for path in
            ["/team/app", "/team/app.git", "/team/app/.git", "/team/app.git/.git", "/team%2F%61pp%2egit"]
        {
            assert_eq!(repository_at(path).as_deref(), Some("team/app"), "{path}");
        }
        assert_eq!(repository_at("").as_deref(), Some(""));
        for path in
            ["/team//app", "/team/app/", "/team/app.", "/team/%2561pp", "/team/app;x", "/team%5Capp", "/%ff"]
        {
            assert_eq!(repository_at(path), None, "{path}");
        }
    }
}

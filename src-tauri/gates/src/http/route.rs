//! The gate, method, path and query of a request, and the upstream's URL that they lead to.

use axum::http::Method;
use axum::http::request::Parts;
use lanyard_broker::Refusal;
use lanyard_policy::Gate;
use percent_encoding::percent_decode;
use reqwest::Url;

/// An upstream may sit behind proxies that each decode the path once more.
const MAX_DECODINGS: usize = 4;

pub(crate) const METHOD_FIELD: &str = "_method";

/// What a request asks of its gate. Its path cannot climb out of a base URL.
pub(crate) struct Route {
    pub(crate) method: Method,
    path: String,
    query: Option<String>,
}

impl Route {
    /// The gate that `request` is for.
    pub(crate) fn gate_of(request: &Parts) -> Result<Gate, Refusal> {
        split(request).0.parse().map_err(|fault| Refusal::invalid(format!("the name in the path: {fault}")))
    }

    pub(crate) fn of(request: &Parts) -> Result<Self, Refusal> {
        let (_, path) = split(request);
        if !stays_inside(path) {
            return Err(leaves_the_base());
        }
        if request.method == Method::CONNECT
            || request.method.as_str().contains(|c: char| !c.is_ascii_uppercase())
        {
            return Err(Refusal::invalid("a gate passes methods in capital letters, but not CONNECT"));
        }
        let query = request.uri.query().map(Into::into);
        Ok(Self { method: request.method.clone(), path: format!("/{path}"), query })
    }

    /// The path under the gate, as it was sent. It starts with `/`.
    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    /// The query as it was sent.
    pub(crate) fn query(&self) -> Option<&str> {
        self.query.as_deref()
    }

    /// The URL that this leads to under `base`.
    pub(crate) fn under(&self, base: &Url) -> Result<Url, Refusal> {
        let root = base.path().trim_end_matches('/');
        let mut url = base.clone();
        url.set_path(&format!("{root}{}", self.path));
        let asked = self.query_under(base);
        let query: Vec<&str> = base.query().into_iter().chain(asked.as_deref()).collect();
        url.set_query(Some(query.join("&").as_str()).filter(|_| !query.is_empty()));
        let is_inside = url.origin() == base.origin() && url.path().starts_with(&format!("{root}/"));
        is_inside.then_some(url).ok_or_else(leaves_the_base)
    }

    /// The caller's query, without the parameters that `base` has: those cannot be overridden.
    pub(crate) fn query_under(&self, base: &Url) -> Option<String> {
        let is_free = |pair: &&str| !base.query_pairs().any(|(fixed, _)| fixed == name_of(pair));
        let pairs: Vec<&str> = self.query.as_ref()?.split('&').filter(is_free).collect();
        (!pairs.is_empty()).then(|| pairs.join("&"))
    }

    /// Rails, Laravel and others take `?_method=DELETE` for the real method.
    pub(crate) fn may_override_method(&self) -> bool {
        self.query.as_deref().is_some_and(names_a_method)
    }
}

/// The gate's name, and what follows the slash after it.
fn split(request: &Parts) -> (&str, &str) {
    let rest = request.uri.path().strip_prefix("/gate/").unwrap_or_default();
    rest.split_once('/').unwrap_or((rest, ""))
}

/// Whether a query or a form has the field `_method`. PHP reads a dot or a space in a name as `_`.
pub(crate) fn names_a_method(pairs: &str) -> bool {
    let is_method =
        |name: String| name.trim_start().replace(['.', ' ', '+'], "_").eq_ignore_ascii_case(METHOD_FIELD);
    pairs.split(['&', ';']).map(name_of).any(is_method)
}

fn name_of(pair: &str) -> String {
    percent_decode(pair.split('=').next().unwrap_or_default().as_bytes()).decode_utf8_lossy().into()
}

/// `path` is what follows the slash after the gate's name.
fn stays_inside(path: &str) -> bool {
    let mut path = path.as_bytes().to_vec();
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

fn leaves_the_base() -> Refusal {
    Refusal::invalid("the path could leave the gate's base URL")
        .hint("Use no . or .. segment, leading slash or control character, encoded or not")
}

//! The gate, method, path and query of a request, and the upstream's URL that they lead to.

use axum::http::Method;
use axum::http::request::Parts;
use lanyard_broker::Refusal;
use lanyard_policy::{Gate, is_passed_method, stays_inside};
use percent_encoding::percent_decode;
use reqwest::Url;

pub(crate) const METHOD_FIELD: &str = "_method";

/// What a request asks of its gate. Its path cannot climb out of a base URL.
pub(crate) struct Route {
    pub(crate) method: Method,
    /// As it was sent. It is empty for the base URL itself, and otherwise starts with `/`.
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
        if !is_passed_method(request.method.as_str()) {
            return Err(Refusal::invalid("a gate passes methods in capital letters, but not CONNECT"));
        }
        let query = request.uri.query().map(Into::into);
        Ok(Self { method: request.method.clone(), path: path.into(), query })
    }

    /// The path that is judged. The base URL itself is `/`, with or without a slash after it.
    pub(crate) fn path(&self) -> &str {
        if self.path.is_empty() { "/" } else { &self.path }
    }

    /// The path under the gate, as it was sent.
    pub(crate) fn exact_path(&self) -> &str {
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
        if !self.path.is_empty() {
            url.set_path(&format!("{root}{}", self.path));
        }
        let asked = self.query_under(base);
        let query: Vec<&str> = base.query().into_iter().chain(asked.as_deref()).collect();
        url.set_query(Some(query.join("&").as_str()).filter(|_| !query.is_empty()));
        path_under(base, &url).ok_or_else(leaves_the_base)?;
        Ok(url)
    }

    /// The caller's query, without the parameters that `base` has: those cannot be overridden.
    pub(crate) fn query_under(&self, base: &Url) -> Option<String> {
        without_fixed_parameters(base, self.query.as_ref()?)
    }

    /// Rails, Laravel and others take `?_method=DELETE` for the real method.
    pub(crate) fn may_override_method(&self) -> bool {
        self.query.as_deref().is_some_and(names_a_method)
    }
}

/// What follows the path of `base` in `url`. None if `url` is not under it.
pub(crate) fn path_under<'a>(base: &Url, url: &'a Url) -> Option<&'a str> {
    let rest = url.path().strip_prefix(base.path().trim_end_matches('/'))?;
    (url.origin() == base.origin() && (rest.is_empty() || rest.starts_with('/'))).then_some(rest)
}

/// `query` without the parameters that `base` has. None if that leaves nothing.
pub(crate) fn without_fixed_parameters(base: &Url, query: &str) -> Option<String> {
    let is_free = |pair: &&str| !base.query_pairs().any(|(fixed, _)| fixed == name_of(pair));
    let pairs: Vec<&str> = query.split('&').filter(is_free).collect();
    (!pairs.is_empty()).then(|| pairs.join("&"))
}

/// The gate's name, and what follows it.
fn split(request: &Parts) -> (&str, &str) {
    let rest = request.uri.path().strip_prefix("/gate/").unwrap_or_default();
    rest.find('/').and_then(|slash| rest.split_at_checked(slash)).unwrap_or((rest, ""))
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

fn leaves_the_base() -> Refusal {
    Refusal::invalid("the path could leave the gate's base URL")
        .hint("Use no . or .. segment, leading slash or control character, encoded or not")
}

use axum::http::Method;
use axum::http::request::Parts;
use lanyard_api::GateDefinition;
use lanyard_broker::Refusal;
use lanyard_broker::calls::read_only_route;
use lanyard_policy::Gate;
use percent_encoding::percent_decode;
use reqwest::Url;

/// An upstream may sit behind proxies that each decode the path once more.
const MAX_DECODINGS: usize = 4;

pub const METHOD_FIELD: &str = "_method";

/// What a request asks of which gate. Its path cannot climb out of a base URL.
pub struct Route {
    pub gate: Gate,
    pub method: Method,
    /// As it was sent, starting with `/`.
    path: String,
    pub query: Option<String>,
}

impl Route {
    pub fn of(request: &Parts) -> Result<Self, Refusal> {
        let rest = request.uri.path().strip_prefix("/gate/").unwrap_or_default();
        let (gate, path) = rest.split_once('/').unwrap_or((rest, ""));
        let gate =
            gate.parse().map_err(|fault| Refusal::invalid(format!("the name in the path: {fault}")))?;
        if !stays_inside(path) {
            return Err(leaves_the_base());
        }
        if request.method == Method::CONNECT
            || request.method.as_str().contains(|c: char| !c.is_ascii_uppercase())
        {
            return Err(Refusal::invalid("a gate passes methods in capital letters, but not CONNECT"));
        }
        let query = request.uri.query().map(Into::into);
        Ok(Self { gate, method: request.method.clone(), path: format!("/{path}"), query })
    }

    pub fn tool(&self) -> String {
        format!("{}{}", self.method, self.path)
    }

    /// A listed path counts only as it is spelled there. Any other spelling is mutating, which errs safely.
    pub fn is_read_only(&self, gate: &GateDefinition) -> bool {
        let is_this = |(method, path): (&str, &str)| {
            method == self.method && path.replace(':', "%3A") == self.path.replace(':', "%3A")
        };
        let is_listed =
            gate.read_only.iter().flatten().filter_map(|entry| read_only_route(entry)).any(is_this);
        (is_listed || matches!(self.method, Method::GET | Method::HEAD)) && !self.overrides_its_method()
    }

    /// The base's own query parameters cannot be overridden.
    pub fn under(&self, base: &Url) -> Result<Url, Refusal> {
        let root = base.path().trim_end_matches('/');
        let mut url = base.clone();
        url.set_path(&format!("{root}{}", self.path));
        let is_free = |pair: &&str| !base.query_pairs().any(|(fixed, _)| fixed == name_of(pair));
        let asked = self.query.iter().flat_map(|query| query.split('&')).filter(is_free);
        let query: Vec<&str> = base.query().into_iter().chain(asked).collect();
        url.set_query(Some(query.join("&").as_str()).filter(|_| !query.is_empty()));
        let is_inside = url.origin() == base.origin() && url.path().starts_with(&format!("{root}/"));
        is_inside.then_some(url).ok_or_else(leaves_the_base)
    }

    /// Rails, Laravel and others take `?_method=DELETE` for the real method.
    fn overrides_its_method(&self) -> bool {
        self.query.as_deref().is_some_and(names_a_method)
    }
}

/// For a query or a form. PHP reads a dot or a space in a name as `_`.
pub fn names_a_method(pairs: &str) -> bool {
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

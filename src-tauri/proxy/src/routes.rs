//! A run's gates, and which of them a URL belongs to.

use std::cmp::Reverse;

use lanyard_api::{Run, RunGate};
use lanyard_policy::{Gate, stays_inside};
use percent_encoding::percent_decode;
use url::{Host, Url};

use crate::PLACEHOLDER;
use crate::destination::Destination;
use crate::refusal::Refusal;

/// What the broker last said of the run's gates.
pub(crate) struct Gates {
    pub all: Vec<RunGate>,
    pub broker_ports: Vec<u16>,
    /// The longest path first.
    routes: Vec<Route>,
}

/// An HTTP gate's URL.
pub(crate) struct Route {
    pub gate: Gate,
    pub destination: Destination,
    pub is_tls: bool,
    /// The scheme, host and port, as a link has them.
    pub origin: String,
    /// The path, with no final slash.
    pub root: String,
}

impl Gates {
    pub(crate) fn of(run: Run) -> Self {
        let mut routes: Vec<_> = run.gates.iter().filter_map(Route::of).collect();
        routes.sort_by_key(|route| (Reverse(route.root.len()), route.gate.to_string()));
        Self { all: run.gates, broker_ports: run.ports, routes }
    }

    pub(crate) fn tls_hosts(&self) -> impl Iterator<Item = &Host> {
        self.routes.iter().filter(|route| route.is_tls).map(|route| &route.destination.host)
    }

    /// A gate on the server at `destination`. Ports 80 and 443 of a host count as one server.
    pub(crate) fn any_at(&self, destination: &Destination) -> Option<&Route> {
        let is_web = |it: &Destination| it.host == destination.host && [80, 443].contains(&it.port);
        let exact = self.routes.iter().find(|route| route.destination == *destination);
        exact.or_else(|| self.routes.iter().find(|route| is_web(&route.destination) && is_web(destination)))
    }

    pub(crate) fn route_named(&self, gate: &Gate) -> Option<&Route> {
        self.routes.iter().find(|route| route.gate == *gate)
    }

    /// The gate with the longest URL that `path` is under, and the rest of the path.
    pub(crate) fn route<'a>(
        &self,
        destination: &Destination,
        is_tls: bool,
        path: &'a str,
    ) -> Result<(&Route, &'a str), Refusal> {
        require_plain_path(path)?;
        if path.contains(PLACEHOLDER) {
            return Err(Refusal::invalid("the placeholder for a key is in the path")
                .hint("Leave it out: the gate adds the real key"));
        }
        let segments = loose_segments(path);
        let here = self.routes.iter().filter(|it| it.destination == *destination && it.is_tls == is_tls);
        let mut under = here.filter(|route| segments.starts_with(&loose_segments(&route.root))).peekable();
        if under.peek().is_none() {
            return Err(self.no_gate(destination));
        }
        // A server may read `/a%2Fb` or `/a//b` as `/a/b`. Such a path must not slip from the gate for `/a/b` to the
        // gate for `/`, which may have a stronger key.
        let route = under.max_by_key(|it| (loose_segments(&it.root).len(), Reverse(it.gate.to_string())));
        let matched = route.and_then(|route| Some((route, path.strip_prefix(&route.root)?)));
        matched.filter(|(_, rest)| rest.is_empty() || rest.starts_with('/')).ok_or_else(|| {
            Refusal::forbidden("the path is under a gate's URL only once it is decoded")
                .hint("Spell the start of the path as the gate's URL does")
        })
    }

    /// For a request to a gate's host that is under no gate's URL.
    pub(crate) fn no_gate(&self, destination: &Destination) -> Refusal {
        let nearby = self.routes.iter().filter(|route| route.destination.host == destination.host);
        let urls: Vec<_> = nearby.map(|route| format!("{}{}/", route.origin, route.root)).collect();
        Refusal::forbidden(format!(
            "this URL is on a gate's host, but under none of this run's gates there: {}",
            urls.join(", ")
        ))
        .hint("Use one of those URLs, or ask your person for a gate that covers this one")
    }

    pub(crate) fn warnings(&self, is_sandbox: bool) -> Vec<String> {
        let local = self.all.iter().filter(|gate| is_sandbox && gate.is_local).map(|gate| {
            format!(
                "the server of the gate {} runs outside the sandbox, and can read files that the sandbox hides",
                gate.name
            )
        });
        let shadowed = self.routes.iter().filter_map(|route| {
            let (used, _) = self.route(&route.destination, route.is_tls, &route.root).ok()?;
            (used.gate != route.gate).then(|| {
                format!("the gates {0} and {1} have the same URL. The proxy uses {0}", used.gate, route.gate)
            })
        });
        local.chain(shadowed).collect()
    }
}

impl Route {
    fn of(gate: &RunGate) -> Option<Self> {
        let url: Url = lanyard_net::parse_url(gate.url.as_ref()?)?;
        Some(Self {
            gate: gate.name.clone(),
            destination: Destination::of(&url)?,
            is_tls: url.scheme() == "https",
            origin: url.origin().ascii_serialization(),
            root: url.path().trim_end_matches('/').into(),
        })
    }
}

/// Refuses a path that a URL parser or a server would move elsewhere.
pub(crate) fn require_plain_path(path: &str) -> Result<(), Refusal> {
    if (path.is_empty() || path.starts_with('/')) && !path.contains('\\') && stays_inside(path) {
        return Ok(());
    }
    Err(Refusal::invalid("the path could leave the gate's base URL")
        .hint("Use no . or .. segment, leading slash or control character, encoded or not"))
}

/// The segments as the most forgiving server would read them. `stays_inside` has bounded how often it decodes.
fn loose_segments(path: &str) -> Vec<Vec<u8>> {
    let mut bytes = path.as_bytes().to_vec();
    while let std::borrow::Cow::Owned(decoded) = percent_decode(&bytes).into() {
        bytes = decoded;
    }
    let segments = bytes.split(|byte| matches!(byte, b'/' | b'\\'));
    let names = segments.filter_map(|segment| segment.split(|&byte| byte == b';').next());
    names.filter(|name| !name.is_empty()).map(Vec::from).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn gates(urls: &[(&str, &str)]) -> Gates {
        let gate = |(name, url): &(&str, &str)| RunGate {
            name: name.parse().unwrap(),
            url: Some(url.to_string()),
            placeholders: vec![],
            is_local: false,
        };
        let gates = urls.iter().map(gate).collect();
        Gates::of(Run { agent_id: String::new(), paused: false, ends_at: None, gates, ports: vec![] })
    }

    fn at(text: &str) -> Destination {
        Destination::parse(text, Some(443)).unwrap()
    }

    fn routed(gates: &Gates, path: &str) -> Option<String> {
        gates.route(&at("a.test"), true, path).ok().map(|(route, rest)| format!("{} {rest}", route.gate))
    }

    #[test]
    fn the_longest_url_wins_by_whole_segments() {
        let gates = gates(&[("api", "https://a.test/api/"), ("admin", "https://A.test:443/api/admin")]);
        for (path, expected) in [
            ("/api", Some("api ")),
            ("/api/@scope%2fname", Some("api /@scope%2fname")),
            ("/api/admin/x", Some("admin /x")),
            ("/api/administrators", Some("api /administrators")),
            ("/apis", None),
            ("/", None),
            ("/api/../x", None),
            ("/api/admin/%2e%2e/x", None),
            ("/api/admin%2Fx", None),
            ("/api//admin", None),
            ("/api/%2561dmin", None),
            ("/api/admin;a/x", None),
            ("/api\\admin", None),
            ("*", None),
        ] {
            assert_eq!(routed(&gates, path).as_deref(), expected, "{path}");
        }
    }

    #[test]
    fn a_gate_takes_only_its_own_scheme_and_port_but_guards_both_web_ports() {
        let gates = gates(&[("a", "https://a.test"), ("b", "http://localhost:3000")]);
        assert!(gates.route(&at("a.test"), false, "/").is_err());
        assert!(gates.route(&at("a.test:80"), false, "/").is_err());
        let guarded =
            ["a.test:80", "a.test:22", "b.a.test", "localhost:3000", "localhost:3001", "localhost:80"];
        assert_eq!(
            guarded.map(|it| gates.any_at(&at(it)).is_some()),
            [true, false, false, true, false, false]
        );
    }

    #[test]
    fn of_two_gates_with_one_url_the_first_by_name_is_used_with_a_warning() {
        let gates = gates(&[("second", "https://a.test/"), ("first", "https://a.test")]);
        assert_eq!(routed(&gates, "/x").as_deref(), Some("first /x"));
        assert_eq!(
            gates.warnings(false),
            ["the gates first and second have the same URL. The proxy uses first"]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

        #[test]
        fn a_routed_path_stays_at_its_gate_and_out_of_a_longer_gates_url(
            parts in prop::collection::vec(
                prop::sample::select(vec!["/", "/", "/a", "/b", "a", "..", ".", "%2e", "%2f", "%5c", "%61", "%25", ";"]),
                0..8,
            )
        ) {
            let gates = gates(&[("outer", "https://a.test"), ("inner", "https://a.test/a")]);
            let path = format!("/{}", parts.concat());
            if let Ok((route, rest)) = gates.route(&at("a.test"), true, &path) {
                prop_assert_eq!(format!("{}{rest}", route.root), path.clone());
                let at_broker = format!("/gate/{}{rest}", route.gate);
                let parsed = Url::parse(&format!("http://broker{at_broker}")).unwrap();
                prop_assert_eq!(parsed.path(), at_broker);
                let decoded = percent_decode(path.as_bytes()).decode_utf8_lossy().into_owned();
                if decoded.split('/').find(|segment| !segment.is_empty()) == Some("a") {
                    prop_assert_eq!(route.gate.as_str(), "inner");
                }
            }
        }
    }
}

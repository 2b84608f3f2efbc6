//! Points the links in a reply's headers back through the gate.

use axum::http::request::Parts;
use axum::http::uri::Scheme;
use axum::http::{HeaderMap, HeaderValue};
use lanyard_policy::Gate;
use reqwest::Url;

use super::route::{path_under, without_fixed_parameters};

/// Where the caller reaches a gate.
pub(super) struct GateAddress {
    origin: String,
    path: String,
}

impl GateAddress {
    /// The listener has checked `Host`, and puts the scheme in the extensions of a request that came over TLS.
    pub(super) fn of(request: &Parts, gate: &Gate) -> Self {
        let text = |name| request.headers.get(name).and_then(|value: &HeaderValue| value.to_str().ok());
        // A proxy that ends TLS says so. A caller that lies only misleads itself.
        let is_tls =
            request.extensions.get() == Some(&Scheme::HTTPS) || text("x-forwarded-proto") == Some("https");
        let scheme = if is_tls { "https" } else { "http" };
        Self {
            origin: format!("{scheme}://{}", text("host").unwrap_or_default()),
            path: format!("/gate/{gate}"),
        }
    }

    /// `headers` came in the reply to `asked`, which is under the gate's URL `base`.
    pub(super) fn rewrite_links(&self, headers: &mut HeaderMap, base: &Url, asked: &Url) {
        lanyard_net::rewrite_links(headers, |link| self.rewrite(link, base, asked));
    }

    /// None if the link is right as it is.
    fn rewrite(&self, link: &str, base: &Url, asked: &Url) -> Option<String> {
        let target = asked.join(link).ok()?;
        // `http:/a` parses alone, yet is relative for a caller that came by `http`.
        let has_host = link.split_once(':').is_some_and(|(_, rest)| rest.starts_with("//"));
        let is_absolute = has_host && Url::parse(link).is_ok();
        let Some(rest) = path_under(base, &target) else {
            // Left relative, it would lead the caller and its token to one of Lanyard's own routes.
            return (!is_absolute).then(|| target.into());
        };
        let origin = if is_absolute { self.origin.as_str() } else { "" };
        let query = target.query().and_then(|query| without_fixed_parameters(base, query));
        let query = query.map(|query| format!("?{query}")).unwrap_or_default();
        let fragment = target.fragment().map(|fragment| format!("#{fragment}")).unwrap_or_default();
        Some(format!("{origin}{}{rest}{query}{fragment}", self.path))
    }
}

#[cfg(test)]
mod tests {
    use axum::http::header;

    use super::*;

    fn rewritten(name: header::HeaderName, value: &str) -> String {
        let address = GateAddress { origin: "http://lanyard".into(), path: "/gate/g".into() };
        let [base, asked] = ["https://api.test/v1?key=k", "https://api.test/v1/items/7?key=k"]
            .map(|url| Url::parse(url).unwrap());
        let mut headers =
            HeaderMap::from_iter([(name.clone(), HeaderValue::from_bytes(value.as_bytes()).unwrap())]);
        address.rewrite_links(&mut headers, &base, &asked);
        String::from_utf8(headers[name].as_bytes().into()).unwrap()
    }

    #[test]
    fn a_link_leads_where_it_did_and_through_the_gate_if_it_can() {
        for (link, expected) in [
            ("https://API.test:443/v1/items?key=k&page=2#top", "http://lanyard/gate/g/items?page=2#top"),
            ("https://api.test/v1", "http://lanyard/gate/g"),
            ("/v1/a%2Fb/", "/gate/g/a%2Fb/"),
            ("8", "/gate/g/items/8"),
            ("?page=2", "/gate/g/items/7?page=2"),
            ("/v10/items", "https://api.test/v10/items"),
            ("../../login", "https://api.test/login"),
            ("//files.test/v1/a", "https://files.test/v1/a"),
            ("http:/v1/revoke", "http://v1/revoke"),
            ("https:/login", "https://api.test/login"),
            ("http://api.test/v1/items", "http://api.test/v1/items"),
            ("https://Files.test?sig=a%2fb", "https://Files.test?sig=a%2fb"),
        ] {
            assert_eq!(rewritten(header::LOCATION, link), expected);
        }
    }

    #[test]
    fn only_the_targets_of_a_link_header_change() {
        let header =
            |next: &str| format!(r#"<{next}/a,b>; title="Zoë \" </v1/x>", <{next}/c>; rel=last, </v1/cut"#);
        assert_eq!(rewritten(header::LINK, &header("/v1")), header("/gate/g"));
    }
}

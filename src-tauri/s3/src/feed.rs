//! Where an outside deny-list is polled, and what its reply holds.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::time::Duration;

use lanyard_api::{DenyListFeed, Secret};
use lanyard_broker::{Broker, Refusal};
use lanyard_policy::storage::SKEW_SECONDS;
use reqwest::Url;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use serde_json::value::RawValue;

/// The allowed times between polls.
pub const REFRESH_SECONDS: RangeInclusive<u32> = 1..=86_400;
const DEFAULT_REFRESH_SECONDS: u32 = 30;

/// Where to poll, and how often.
#[derive(Clone)]
pub struct DenyListSource {
    pub(crate) url: Url,
    pub(crate) refresh_seconds: u32,
    /// A value can still hold references to secrets.
    pub(crate) headers: BTreeMap<String, Secret>,
}

/// The feeds that Fula's variables name.
#[derive(Clone, Default)]
pub struct EnvironmentFeeds {
    /// Of revoked jtis. It wins over a stored one.
    pub tokens: Option<DenyListSource>,
    /// Of revoked connections.
    pub connections: Option<DenyListSource>,
}

/// What a feed lists.
#[derive(Clone, Copy)]
pub(crate) enum FeedKind {
    Tokens,
    Connections,
}

impl DenyListSource {
    /// Checks the URL and the interval.
    pub fn new(feed: &DenyListFeed) -> Result<Self, Refusal> {
        let url = lanyard_net::parse_url(feed.endpoint.trim())
            .filter(|url| url.username().is_empty() && url.password().is_none())
            .ok_or_else(|| {
                Refusal::invalid("endpoint must be an http or https URL, with no user name or password")
            })?;
        let refresh_seconds = feed.refresh_seconds.unwrap_or(DEFAULT_REFRESH_SECONDS);
        if !REFRESH_SECONDS.contains(&refresh_seconds) {
            return Err(Refusal::invalid("refresh_seconds must be from 1 to 86400"));
        }
        Ok(Self { url, refresh_seconds, headers: feed.headers.clone().unwrap_or_default() })
    }

    /// Whether it is plain HTTP to another computer, so that anyone on the network could shorten the list.
    pub fn is_exposed(&self) -> bool {
        lanyard_net::is_exposed(&self.url)
    }

    /// The URL without its query, which may hold a secret.
    pub(crate) fn display_url(&self) -> String {
        format!("{}{}", self.url.origin().ascii_serialization(), self.url.path())
    }

    /// The headers with their secrets filled in. No error repeats any of them.
    pub(crate) fn filled_headers(&self, broker: &Broker) -> Result<HeaderMap, Refusal> {
        let is_free = |name: &HeaderName| {
            !matches!(name.as_str(), "content-length" | "host")
                && !lanyard_net::HOP_BY_HOP.contains(&name.as_str())
        };
        let mut headers = HeaderMap::new();
        for (name, template) in &self.headers {
            let filled = broker.storage_settings().fill_header(template);
            let filled = filled.map_err(|missing| {
                Refusal::invalid(format!("headers: {}", missing.detail)).hint("Store it first")
            })?;
            let value = HeaderValue::from_str(filled.expose().trim());
            let (name, mut value) =
                HeaderName::try_from(name).ok().filter(is_free).zip(value.ok()).ok_or_else(|| {
                    Refusal::invalid("headers: a name or a value is not one that a request can be given")
                })?;
            value.set_sensitive(true);
            headers.try_insert(name, value).map_err(|_| Refusal::invalid("headers: there are too many"))?;
        }
        Ok(headers)
    }
}

impl FeedKind {
    /// Its name in the audit trail.
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Tokens => "deny-list",
            Self::Connections => "connection list",
        }
    }

    /// How long an entry stays refused after the feed has dropped it.
    pub(crate) fn keep_dropped(self) -> Duration {
        match self {
            // A feed drops a jti when it expires, but the token is still accepted within the allowed clock skew.
            Self::Tokens => Duration::from_secs(2 * SKEW_SECONDS.unsigned_abs()),
            Self::Connections => Duration::ZERO,
        }
    }

    /// The entries in a feed's reply. A reply with no list is an error, and never an empty list.
    pub(crate) fn read(self, body: &[u8]) -> Result<Vec<String>, String> {
        let names: &[&str] = match self {
            // Fula's gateway reads the first, and its issuer serves the second.
            Self::Tokens => &["jtis", "revoked"],
            Self::Connections => &["revoked_pubkeys"],
        };
        let json = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
        let members: HashMap<String, &RawValue> = serde_json::from_slice(json).unwrap_or_default();
        let present = names.iter().filter_map(|name| members.get(*name));
        let mut lists = present.map(|list| serde_json::from_str::<Vec<String>>(list.get()).ok());
        let mut entries = lists.next().flatten().ok_or_else(|| {
            format!("its reply is not JSON with a `{}` list of strings", names.join("` or `"))
        })?;
        // Beside `jtis`, `revoked` may be something else, such as a count.
        entries.extend(lists.flatten().flatten());
        Ok(entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_feed_is_read_in_its_own_shapes_alone() {
        let read =
            |kind: FeedKind, body: &str| kind.read(body.as_bytes()).ok().map(|entries| entries.concat());
        for (body, tokens, connections) in [
            (r#"{"jtis": ["a"]}"#, Some("a"), None),
            (r#"{"revoked": ["a"], "count": 1}"#, Some("a"), None),
            (r#"{"jtis": ["a"], "revoked": ["b"]}"#, Some("ab"), None),
            (r#"{"jtis": ["a"], "revoked": 1}"#, Some("a"), None),
            (r#"{"jtis": [1], "revoked": []}"#, None, None),
            (r#"{"jti": "a", "revoked": true}"#, None, None),
            (r#"{"revoked_pubkeys": ["a+/="]}"#, None, Some("a+/=")),
            (r#"{"revoked_pubkeys": null}"#, None, None),
            ("{}", None, None),
            ("[[]]", None, None),
        ] {
            assert_eq!(read(FeedKind::Tokens, body).as_deref(), tokens, "{body}");
            assert_eq!(read(FeedKind::Connections, body).as_deref(), connections, "{body}");
        }
    }
}

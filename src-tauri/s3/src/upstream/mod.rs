//! The back end for one bucket of an S3-compatible service. An object is kept there as `<user>/<bucket>/<key>`.
//!
//! Each request is built from scratch and signed with the real keys. No part of a client's request is forwarded
//! unparsed, and no response names the real bucket.

mod features;
mod listing;
mod operations;
mod recent_parts;
mod request;
mod responses;
mod trailer;
mod upload_id;
mod uploads;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::hmac;
use lanyard_api::{NewUpstream, Secret, StorageHealth, UpstreamBucket};
use lanyard_broker::storage::UpstreamRecord;
use lanyard_broker::{Broker, Refusal};
use lanyard_policy::storage::{ClearedBucket, ClearedKey};
use parking_lot::Mutex;
use reqwest::{Client, Method, StatusCode};

use self::features::Feature;
use self::recent_parts::RecentParts;
use self::request::UpstreamRequest;
pub(crate) use self::responses::read_up_to;
use crate::health::ComponentHealth;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// Shorter than S3 keeps an idle connection, so that no request is sent on one that is closing.
const KEEP_IDLE: Duration = Duration::from_secs(10);
const MAX_KEY_BYTES: usize = 1024;
const MAX_SESSION_TOKEN_BYTES: usize = 16 << 10;
const PROBE_INTERVAL: Duration = Duration::from_secs(60);

pub(crate) struct S3Upstream {
    location: UpstreamBucket,
    access_key_id: Secret,
    secret_access_key: Secret,
    session_token: Option<Secret>,
    upload_key: hmac::Key,
    http: Client,
    health: ComponentHealth,
    /// Each that has been tried, and whether the service has it.
    features: Mutex<HashMap<Feature, bool>>,
    recent_parts: Mutex<RecentParts>,
}

impl S3Upstream {
    /// Checks the definition, and sends nothing.
    pub(crate) async fn new(
        broker: &Broker,
        record: &UpstreamRecord,
        health: StorageHealth,
    ) -> Result<Self, Refusal> {
        let NewUpstream { place: location, access_key_id, secret_access_key, session_token } =
            &record.definition;
        let url = lanyard_net::parse_url(location.endpoint.trim())
            .filter(|url| url.username().is_empty() && url.password().is_none())
            .filter(|url| url.query().is_none() && url.fragment().is_none())
            .ok_or_else(|| {
                Refusal::invalid("endpoint must be a plain URL, such as https://s3.eu-west-1.amazonaws.com")
            })?;
        if lanyard_net::is_exposed(&url) {
            return Err(Refusal::invalid("endpoint must use https, since it is not on this computer"));
        }
        let location = UpstreamBucket {
            endpoint: url.as_str().trim_end_matches('/').into(),
            region: name("region", &location.region)?,
            bucket: name("bucket", &location.bucket)?,
        };
        let client =
            lanyard_net::client_for(&url).connect_timeout(CONNECT_TIMEOUT).pool_idle_timeout(KEEP_IDLE);
        // Building one can read root certificates from the disk.
        let http = tokio::task::spawn_blocking(|| client.build()).await.map_err(Refusal::internal)?;
        Ok(Self {
            location,
            access_key_id: key("access_key_id", access_key_id, MAX_KEY_BYTES)?,
            secret_access_key: key("secret_access_key", secret_access_key, MAX_KEY_BYTES)?,
            session_token: session_token
                .as_ref()
                .map(|token| key("session_token", token, MAX_SESSION_TOKEN_BYTES))
                .transpose()?,
            features: Mutex::default(),
            recent_parts: Mutex::default(),
            upload_key: hmac::Key::new(hmac::HMAC_SHA256, record.upload_key.expose().as_bytes()),
            http: http.map_err(|error| Refusal::internal(lanyard_net::root_cause(&error)))?,
            health: ComponentHealth::new(broker, "upstream", health),
        })
    }

    pub(crate) fn location(&self) -> &UpstreamBucket {
        &self.location
    }

    pub(crate) fn health(&self) -> StorageHealth {
        self.health.get()
    }

    /// Whether the bucket answers to the keys.
    pub(crate) async fn probe(&self) -> Result<(), String> {
        match self.exchange(UpstreamRequest::new(Method::HEAD, "")).await?.status() {
            status if status.is_success() => Ok(()),
            StatusCode::NOT_FOUND => Err("it has no such bucket".into()),
            // S3 answers 400 to a session token that has expired.
            StatusCode::FORBIDDEN | StatusCode::UNAUTHORIZED | StatusCode::BAD_REQUEST
                if self.session_token.is_some() =>
            {
                Err("it refused the temporary keys, which may have expired or be for another region".into())
            }
            StatusCode::FORBIDDEN | StatusCode::UNAUTHORIZED => {
                Err("it refused the keys for this bucket".into())
            }
            status => Err(format!("it answered {status}, as it does when the region or endpoint is wrong")),
        }
    }

    pub(crate) async fn keep_probing(self: Arc<Self>) {
        loop {
            if self.health() != StorageHealth::Unknown {
                tokio::time::sleep(PROBE_INTERVAL).await;
            }
            self.health.report(self.probe().await);
        }
    }
}

/// Neither a user nor a bucket's name can hold a `/`, so no two of these overlap.
fn folder_of(bucket: &ClearedBucket) -> String {
    format!("{}/{}/", bucket.user(), bucket.name())
}

fn path_of(key: &ClearedKey) -> String {
    folder_of(key.bucket()) + key.as_str()
}

fn name(field: &str, text: &str) -> Result<String, Refusal> {
    let text = text.trim();
    let is_valid = text.len() <= 255
        && text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    is_valid.then(|| text.into()).ok_or_else(|| {
        Refusal::invalid(format!("{field} must be a name of letters, digits, '-', '_' and '.'"))
    })
}

/// A checked access key, trimmed of the white space that pasting adds.
fn key(field: &str, key: &Secret, limit: usize) -> Result<Secret, Refusal> {
    let text = key.expose().trim();
    let is_valid =
        (1..=limit).contains(&text.len()) && text.chars().all(|c| c == ' ' || c.is_ascii_graphic());
    is_valid.then(|| text.into()).ok_or_else(|| {
        Refusal::invalid(format!("{field} must be 1 to {limit} characters of printable ASCII"))
    })
}

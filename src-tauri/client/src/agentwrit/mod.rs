//! Makes an AgentWrit broker answer the part of Lanyard's admin API that it can, so that the window's
//! commands serve both. What it lacks is read out of its audit trail, or refused.

mod apps;
mod audit_mirror;
mod ceilings;
mod endings;
mod events;
mod listing;
mod node;
mod sources;
#[cfg(test)]
mod tests;
mod tree;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{FutureExt, StreamExt, stream};
use lanyard_api::operations::{self as op, Route};
use lanyard_api::{
    AdminSecretSource, BrokerInfo, Change, Level, MasterKeyHome, Preview, Remediation, Restrictions,
    Revocation, Revoked,
};
use lanyard_policy::Mode;
use reqwest::header::{AUTHORIZATION, HeaderMap};
use reqwest::{Body, Method, Request, RequestBuilder, Response};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::{Mutex, MutexGuard, Notify};

use self::apps::{WireApp, WireApps};
use self::audit_mirror::{AuditMirror, StreamPosition};
use self::ceilings::{refuse_unreadable, restore_unreadable};
use crate::admin::http_method;
use crate::{Client, Error};

const POLL: Duration = Duration::from_secs(2);
/// Shorter than the client's own limit, so that an error names the broker and not this adapter.
const TIMEOUT: Duration = Duration::from_secs(10);
/// The longest lifetime of an AgentWrit token, by default.
const MAX_TTL: i64 = 86_400;
const ENDS_NOTHING: Preview = Preview::NOTHING;

struct Adapter {
    broker: Client,
    version: String,
    mirror: Mutex<AuditMirror>,
    /// Starts a poll at once after a change that was made through this adapter.
    changed: Notify,
}

/// The broker, with the admin token of the request that is being answered.
#[derive(Clone)]
struct SignedInClient {
    broker: Client,
    authorization: HeaderMap,
}

#[derive(Deserialize)]
struct EventsQuery {
    after: Option<String>,
}

/// A client that speaks Lanyard's admin API to `broker`, an AgentWrit broker of this `version`.
pub fn adapt(broker: Client, version: String) -> Result<Client, Error> {
    let adapter = Arc::new(Adapter { broker, version, mirror: Mutex::default(), changed: Notify::new() });
    Client::in_process(move |request| adapter.clone().answer(request).boxed())
}

impl Adapter {
    async fn answer(self: Arc<Self>, request: Request) -> Result<Response, Error> {
        let (method, url) = (request.method().clone(), request.url().clone());
        let token = request.headers().get(AUTHORIZATION).map(|token| (AUTHORIZATION, token.clone()));
        let client =
            SignedInClient { broker: self.broker.clone(), authorization: token.into_iter().collect() };
        let path: Vec<_> = url.path_segments().into_iter().flatten().skip(1).collect();
        let query = url.query().unwrap_or_default();

        let is = |route: Route| {
            method == http_method(route)
                && route.segments().count() == path.len()
                && route.segments().zip(&path).all(|(fixed, sent)| fixed.is_none_or(|fixed| fixed == *sent))
        };

        match (method.as_str(), path.as_slice()) {
            ("POST", ["admin", "auth"]) => reply(&self.forward::<Value>(request).await?),
            ("GET", ["restrictions"]) => reply(&Restrictions::of_agentwrit()),
            ("GET", ["events"]) => self.changes(client, parse(query)?).await,
            _ if is(op::info().route) => reply(&self.info()),
            _ if is(op::list_apps().route) => reply(&self.forward::<WireApps>(request).await?.into_apps()),
            _ if is(op::register_app().route) => {
                let request = refuse_unreadable(request, "scopes")?;
                reply(&self.forward::<WireApp>(request).await?.into_registered()?)
            }
            (_, [.., id]) if is(op::update_app().route) || is(op::deregister_app().route) => {
                let request = restore_unreadable(&client, id, request).await?;
                reply(&self.forward::<WireApp>(request).await?.into_app())
            }
            _ if is(op::launch_as_admin().route) => {
                let request = refuse_unreadable(request, "allowed_scope")?;
                let mut made: serde_json::Map<_, _> = self.forward(request).await?;
                // AgentWrit gives a launch token no id.
                made.insert("id".into(), "".into());
                reply(&made)
            }
            _ if is(op::revoke().route) => reply(&self.revoke(request).await?),
            // In AgentWrit a lower ceiling ends nothing, and neither does deregistering.
            _ if is(op::preview_app_update().route) => reply(&ENDS_NOTHING),
            _ if is(op::preview_revocation().route) && level_of(&request) == Some(Level::App) => {
                reply(&ENDS_NOTHING)
            }
            _ if is(op::list_credentials().route) => {
                reply(&self.current(&client).await?.tree.page(&parse(query)?))
            }
            (_, [.., id]) if is(op::show_credential().route) => {
                let missing = || Error::unsendable("no such credential is in its audit trail");
                reply(&self.current(&client).await?.tree.lineage(id).ok_or_else(missing)?)
            }
            _ if is(op::audit_events().route) => reply(&self.current(&client).await?.audit(&parse(query)?)),
            _ => Err(unsupported()),
        }
    }

    /// AgentWrit reports only its version. The window shows none of the other fields for such a broker.
    fn info(&self) -> BrokerInfo {
        BrokerInfo {
            version: self.version.clone(),
            mode: Mode::Production,
            master_key: MasterKeyHome::Keyring,
            admin_secret: AdminSecretSource::Environment,
            max_ttl: MAX_TTL,
            is_local: None,
            person: None,
        }
    }

    async fn revoke(&self, request: Request) -> Result<Revoked, Error> {
        if !matches!(level_of(&request), Some(Level::Token | Level::Agent | Level::Task | Level::Chain)) {
            return Err(unsupported());
        }
        let outcome: Revoked = self.forward(request).await?;
        outcome
            .revoked
            .then_some(outcome)
            .ok_or_else(|| Error::Unsendable("the broker did not confirm it".into()))
    }

    async fn forward<T: DeserializeOwned>(&self, request: Request) -> Result<T, Error> {
        let is_change = request.method() != Method::GET;
        let outcome = self.broker.json(self.broker.forward(request).timeout(TIMEOUT)).await;
        if is_change {
            self.changed.notify_one();
        }
        outcome
    }

    async fn current(&self, client: &SignedInClient) -> Result<MutexGuard<'_, AuditMirror>, Error> {
        let mut mirror = self.mirror.lock().await;
        mirror.catch_up(client).await?;
        Ok(mirror)
    }

    /// The stream just ends on any failure. Resuming it then meets the failure, and reports it.
    async fn changes(
        self: Arc<Self>,
        client: SignedInClient,
        EventsQuery { after }: EventsQuery,
    ) -> Result<Response, Error> {
        let (position, missed) = {
            let mirror = self.current(&client).await?;
            let after = after.map_or(Some(mirror.position()), |id| StreamPosition::parse(&id));
            let missed = after.and_then(|after| mirror.changes_since(after));
            (
                mirror.position(),
                missed.ok_or_else(|| Error::Unsendable("its audit trail is being read afresh".into()))?,
            )
        };
        let no_switch = Change::Remediation(Remediation::OFF);
        let first = messages(position, [no_switch].into_iter().chain(missed));
        let rest = stream::unfold((self, client, position), |(adapter, client, after)| async move {
            tokio::time::timeout(POLL, adapter.changed.notified()).await.ok();
            let (position, changes) = {
                let mirror = adapter.current(&client).await.ok()?;
                (mirror.position(), mirror.changes_since(after)?)
            };
            Some((Ok::<_, Infallible>(messages(position, changes)), (adapter, client, position)))
        });
        let body = Body::wrap_stream(stream::iter([Ok(first)]).chain(rest));
        Ok(http::Response::new(body).into())
    }
}

impl SignedInClient {
    fn get(&self, path: &[&str]) -> RequestBuilder {
        self.broker.request(Method::GET, path).headers(self.authorization.clone()).timeout(TIMEOUT)
    }
}

fn messages(position: StreamPosition, changes: impl IntoIterator<Item = Change>) -> String {
    let texts = changes.into_iter().filter_map(|change| serde_json::to_string(&change).ok());
    texts.map(|text| format!("id: {position}\ndata: {text}\n\n")).collect()
}

fn level_of(request: &Request) -> Option<Level> {
    Some(serde_json::from_slice::<Revocation>(request.body()?.as_bytes()?).ok()?.level)
}

fn parse<T: DeserializeOwned>(query: &str) -> Result<T, Error> {
    serde_urlencoded::from_str(query).map_err(Error::unsendable)
}

fn reply(body: &impl Serialize) -> Result<Response, Error> {
    let body = serde_json::to_vec(body).map_err(Error::unsendable)?;
    Ok(http::Response::new(body).into())
}

fn unsupported() -> Error {
    Error::Unsupported("an AgentWrit broker cannot do this".into())
}

//! Makes an AgentWrit broker answer the part of Lanyard's admin API that it can, so that the window's
//! commands serve both. What it lacks is read out of its audit trail, or refused.

mod apps;
mod chain;
mod ledger;
mod listing;
mod node;
mod trail;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{FutureExt, StreamExt, stream};
use lanyard_api::{
    AdminSecretSource, BrokerInfo, Change, Level, MasterKeyHome, Preview, Remediation, Revocation, Revoked,
};
use lanyard_client::{Client, Error};
use lanyard_policy::Mode;
use reqwest::header::{AUTHORIZATION, HeaderMap};
use reqwest::{Body, Method, Request, RequestBuilder, Response};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::{Mutex, MutexGuard, Notify};

use self::apps::{WireApp, WireApps};
use self::ledger::{Ledger, Position};

const POLL: Duration = Duration::from_secs(2);
/// Shorter than the client's own limit, so that an error names the broker and not this adapter.
const TIMEOUT: Duration = Duration::from_secs(10);
/// Its longest lifetime, unless it was set otherwise.
const MAX_TTL: i64 = 86_400;
const NOTHING: Preview = Preview { count: 0, ids: Vec::new() };

struct Adapter {
    broker: Client,
    version: String,
    ledger: Mutex<Ledger>,
    /// Spares the window's own changes the wait for the next poll.
    changed: Notify,
}

/// The broker, with the admin token of the request that is being answered.
#[derive(Clone)]
struct Source {
    broker: Client,
    authorization: HeaderMap,
}

#[derive(Deserialize)]
struct Resume {
    after: Option<String>,
}

pub fn adapt(broker: Client, version: String) -> Result<Client, Error> {
    let adapter = Arc::new(Adapter { broker, version, ledger: Mutex::default(), changed: Notify::new() });
    Client::in_process(move |request| adapter.clone().answer(request).boxed())
}

impl Adapter {
    async fn answer(self: Arc<Self>, request: Request) -> Result<Response, Error> {
        let (method, url) = (request.method().clone(), request.url().clone());
        let token = request.headers().get(AUTHORIZATION).map(|token| (AUTHORIZATION, token.clone()));
        let source = Source { broker: self.broker.clone(), authorization: token.into_iter().collect() };
        let path: Vec<_> = url.path_segments().into_iter().flatten().skip(1).collect();
        let query = url.query().unwrap_or_default();

        match (method.as_str(), path.as_slice()) {
            ("POST", ["admin", "auth"]) => reply(&self.pass_on::<Value>(request).await?),
            ("GET", ["admin", "broker"]) => reply(&self.info()),
            ("GET", ["admin", "apps"]) => reply(&self.pass_on::<WireApps>(request).await?.into_apps()),
            ("POST", ["admin", "apps"]) => reply(&self.pass_on::<WireApp>(request).await?.into_registered()?),
            ("PUT" | "DELETE", ["admin", "apps", _]) => {
                reply(&self.pass_on::<WireApp>(request).await?.into_app())
            }
            ("POST", ["admin", "launch-tokens"]) => {
                let mut made: serde_json::Map<_, _> = self.pass_on(request).await?;
                // A launch token is no node there.
                made.insert("id".into(), "".into());
                reply(&made)
            }
            ("POST", ["revoke"]) => reply(&self.revoke(request).await?),
            // A lower ceiling ends nothing there, and neither does deregistering.
            ("POST", ["admin", "apps", _, "preview"]) => reply(&NOTHING),
            ("POST", ["revoke", "preview"]) if level_of(&request) == Some(Level::App) => reply(&NOTHING),
            ("GET", ["credentials"]) => reply(&self.current(&source).await?.chain.page(&parse(query)?)),
            ("GET", ["credentials", id]) => {
                let lineage = self.current(&source).await?.chain.lineage(id);
                reply(
                    &lineage.ok_or_else(|| {
                        Error::Unsendable("no such credential is in its audit trail".into())
                    })?,
                )
            }
            ("GET", ["audit", "events"]) => reply(&self.current(&source).await?.audit(&parse(query)?)),
            ("GET", ["events"]) => self.changes(source, parse(query)?).await,
            _ => Err(unable()),
        }
    }

    /// It tells only its version. The page shows none of the rest for such a broker.
    fn info(&self) -> BrokerInfo {
        BrokerInfo {
            version: self.version.clone(),
            mode: Mode::Production,
            master_key: MasterKeyHome::Keyring,
            admin_secret: AdminSecretSource::Environment,
            max_ttl: MAX_TTL,
        }
    }

    async fn revoke(&self, request: Request) -> Result<Revoked, Error> {
        if !matches!(level_of(&request), Some(Level::Token | Level::Agent | Level::Task | Level::Chain)) {
            return Err(unable());
        }
        let outcome: Revoked = self.pass_on(request).await?;
        outcome
            .revoked
            .then_some(outcome)
            .ok_or_else(|| Error::Unsendable("the broker did not confirm it".into()))
    }

    async fn pass_on<T: DeserializeOwned>(&self, request: Request) -> Result<T, Error> {
        let is_change = request.method() != Method::GET;
        let outcome = self.broker.json(self.broker.pass_on(request).timeout(TIMEOUT)).await;
        if is_change {
            self.changed.notify_one();
        }
        outcome
    }

    async fn current(&self, source: &Source) -> Result<MutexGuard<'_, Ledger>, Error> {
        let mut ledger = self.ledger.lock().await;
        ledger.catch_up(source).await?;
        Ok(ledger)
    }

    /// The stream just ends on any failure. Resuming it then meets the failure, and reports it.
    async fn changes(self: Arc<Self>, source: Source, Resume { after }: Resume) -> Result<Response, Error> {
        let (position, missed) = {
            let ledger = self.current(&source).await?;
            let after = after.map_or(Some(ledger.position()), |id| Position::parse(&id));
            let missed = after.and_then(|after| ledger.changes_since(after));
            (
                ledger.position(),
                missed.ok_or_else(|| Error::Unsendable("its audit trail is being read afresh".into()))?,
            )
        };
        let no_switch = Change::Remediation(Remediation { enabled: false, until: None });
        let first = messages(position, [no_switch].into_iter().chain(missed));
        let rest = stream::unfold((self, source, position), |(adapter, source, after)| async move {
            tokio::time::timeout(POLL, adapter.changed.notified()).await.ok();
            let (position, changes) = {
                let ledger = adapter.current(&source).await.ok()?;
                (ledger.position(), ledger.changes_since(after)?)
            };
            Some((Ok::<_, Infallible>(messages(position, changes)), (adapter, source, position)))
        });
        let body = Body::wrap_stream(stream::iter([Ok(first)]).chain(rest));
        Ok(http::Response::new(body).into())
    }
}

impl Source {
    fn get(&self, path: &[&str]) -> RequestBuilder {
        self.broker.request(Method::GET, path).headers(self.authorization.clone()).timeout(TIMEOUT)
    }
}

fn messages(position: Position, changes: impl IntoIterator<Item = Change>) -> String {
    let texts = changes.into_iter().filter_map(|change| serde_json::to_string(&change).ok());
    texts.map(|text| format!("id: {position}\ndata: {text}\n\n")).collect()
}

fn level_of(request: &Request) -> Option<Level> {
    Some(serde_json::from_slice::<Revocation>(request.body()?.as_bytes()?).ok()?.level)
}

fn parse<T: DeserializeOwned>(query: &str) -> Result<T, Error> {
    serde_urlencoded::from_str(query).map_err(|error| Error::Unsendable(error.to_string()))
}

fn reply(body: &impl Serialize) -> Result<Response, Error> {
    let body = serde_json::to_vec(body).map_err(|error| Error::Unsendable(error.to_string()))?;
    Ok(http::Response::new(body).into())
}

fn unable() -> Error {
    Error::Unsupported("an AgentWrit broker cannot do this".into())
}

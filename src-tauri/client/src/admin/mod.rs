//! The admin API: signing in, and the calls that are not one request with one reply.

pub(crate) mod backup;
mod operations;

use std::sync::Arc;

use eventsource_stream::Eventsource;
use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use lanyard_api::{App, AppUpdate, Change, Credential, CredentialFilter, Health, SaveCondition, Secret};
use reqwest::{Method, RequestBuilder, Response};
use tokio::sync::Mutex;

pub(crate) use self::operations::http_method;
pub use self::operations::{Argument, Arguments};
use crate::{Client, Error};

/// The admin API. It signs in when first used, and again whenever its token has ended.
#[derive(Clone)]
pub struct Admin {
    client: Client,
    log_in: Arc<LogIn>,
    /// Kept to turn the switch off when the broker cannot sign anybody in.
    secret: Option<Secret>,
    token: Arc<Mutex<Option<Secret>>>,
    condition: SaveCondition,
}

type LogIn = dyn Fn() -> BoxFuture<'static, Result<Secret, Error>> + Send + Sync;

impl Admin {
    /// Whether the broker can save changes.
    pub async fn health(&self) -> Result<Health, Error> {
        self.client.health().await
    }

    /// Pauses an app, or resumes it.
    pub async fn set_paused(&self, app_id: &str, paused: bool) -> Result<App, Error> {
        self.update_app(app_id, AppUpdate { paused: Some(paused), ..AppUpdate::default() }).await
    }

    /// Gets each admin token from `log_in`.
    pub fn new(
        client: Client,
        log_in: impl Fn() -> BoxFuture<'static, Result<Secret, Error>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            client,
            log_in: Arc::new(log_in),
            secret: None,
            token: Arc::default(),
            condition: SaveCondition::default(),
        }
    }

    /// Signs in with the admin secret.
    pub fn with_secret(client: Client, secret: Secret) -> Self {
        let kept = Some(secret.clone());
        let admin = Self::new(client.clone(), move || {
            let (client, secret) = (client.clone(), secret.clone());
            async move { Ok(client.log_in_admin(secret).await?.token.access_token) }.boxed()
        });
        Self { secret: kept, ..admin }
    }

    /// The same admin, whose save of an app, a gate or an identity provider is refused unless that has this version.
    pub fn if_version(&self, version: Option<impl Into<String>>) -> Self {
        Self { condition: SaveCondition { if_version: version.map(Into::into) }, ..self.clone() }
    }

    /// The same broker, for the calls that need no admin token.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Every page of [`Self::list_credentials`].
    pub async fn all_credentials(&self, filter: CredentialFilter) -> Result<Vec<Credential>, Error> {
        let mut filter = CredentialFilter { limit: Some(1000), ..filter };
        let mut all = Vec::new();
        loop {
            let page = self.list_credentials(&filter).await?;
            all.extend(page.credentials);
            filter.after = page.next;
            if filter.after.is_none() {
                return Ok(all);
            }
        }
    }

    /// Changes from now on, or those after the id `after`, each with the id to resume from.
    /// The stream ends with the admin token that opened it.
    pub async fn changes(
        &self,
        after: Option<&str>,
    ) -> Result<BoxStream<'static, Result<(String, Change), Error>>, Error> {
        let response =
            self.send(self.client.request(Method::GET, &["events"]).query(&[("after", after)])).await?;
        let client = self.client.clone();
        let changes = response.bytes_stream().eventsource().map(move |message| {
            let message = message.map_err(|error| client.unreachable(&error))?;
            let change = serde_json::from_str(&message.data)
                .map_err(|_| Error::Unexpected(format!("an unknown {:?} event", message.event)))?;
            Ok((message.id, change))
        });
        Ok(changes.boxed())
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, Error> {
        let retry = request.try_clone();
        let token = self.token(None).await?;
        match (self.client.send(request.bearer_auth(token.expose())).await, retry) {
            // A 401 changed nothing, so the request is safe to send again.
            (Err(error), Some(retry)) if error.status() == Some(401) => {
                self.client.send(retry.bearer_auth(self.token(Some(&token)).await?.expose())).await
            }
            (outcome, _) => outcome,
        }
    }

    async fn token(&self, refused: Option<&Secret>) -> Result<Secret, Error> {
        let mut slot = self.token.lock().await;
        if let Some(token) = slot.as_ref().filter(|token| refused.map(Secret::expose) != Some(token.expose()))
        {
            return Ok(token.clone());
        }
        Ok(slot.insert((self.log_in)().await?).clone())
    }
}

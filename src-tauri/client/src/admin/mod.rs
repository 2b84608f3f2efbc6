mod gates;
mod storage;
mod upkeep;

use std::sync::Arc;

use eventsource_stream::Eventsource;
use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use reqwest::{Method, RequestBuilder, Response};
use serde::de::DeserializeOwned;
use tokio::sync::Mutex;

use crate::{Client, Error};
use lanyard_api::{
    AdminLogin, AdminSecret, App, AppUpdate, Apps, AuditFilter, AuditPage, BrokerInfo, Change, Credential,
    CredentialFilter, CredentialPage, EditToken, LaunchToken, Lineage, NewApp, NewEditToken, NewLaunchToken,
    Preview, RegisteredApp, Remediation, RemediationUpdate, Revocation, Revoked, Secret,
};

/// The admin API. It signs in when first used, and again whenever its token has ended.
#[derive(Clone)]
pub struct Admin {
    client: Client,
    log_in: Arc<LogIn>,
    /// Kept to turn the switch off when the broker cannot sign anybody in.
    secret: Option<Secret>,
    token: Arc<Mutex<Option<Secret>>>,
}

type LogIn = dyn Fn() -> BoxFuture<'static, Result<Secret, Error>> + Send + Sync;

impl Admin {
    pub fn new(
        client: Client,
        log_in: impl Fn() -> BoxFuture<'static, Result<Secret, Error>> + Send + Sync + 'static,
    ) -> Self {
        Self { client, log_in: Arc::new(log_in), secret: None, token: Arc::default() }
    }

    pub fn with_secret(client: Client, secret: Secret) -> Self {
        let kept = Some(secret.clone());
        let admin = Self::new(client.clone(), move || {
            let (client, secret) = (client.clone(), secret.clone());
            async move { Ok(client.log_in_admin(secret).await?.token.access_token) }.boxed()
        });
        Self { secret: kept, ..admin }
    }

    pub fn client(&self) -> &Client {
        &self.client
    }

    pub async fn info(&self) -> Result<BrokerInfo, Error> {
        self.json(self.get(&["admin", "broker"])).await
    }

    /// Replaces the admin secret, and ends every admin token.
    pub async fn make_admin_secret(&self) -> Result<AdminSecret, Error> {
        self.json(self.client.request(Method::POST, &["admin", "secret"])).await
    }

    pub async fn apps(&self) -> Result<Apps, Error> {
        self.json(self.get(&["admin", "apps"])).await
    }

    pub async fn register_app(&self, new: &NewApp) -> Result<RegisteredApp, Error> {
        self.json(self.client.post(&["admin", "apps"], new)).await
    }

    pub async fn update_app(&self, id: &str, update: &AppUpdate) -> Result<App, Error> {
        self.json(self.client.request(Method::PUT, &["admin", "apps", id]).json(update)).await
    }

    pub async fn preview_app_update(&self, id: &str, update: &AppUpdate) -> Result<Preview, Error> {
        self.json(self.client.post(&["admin", "apps", id, "preview"], update)).await
    }

    pub async fn deregister_app(&self, id: &str) -> Result<App, Error> {
        self.json(self.client.request(Method::DELETE, &["admin", "apps", id])).await
    }

    pub async fn create_launch_token(&self, new: &NewLaunchToken) -> Result<LaunchToken, Error> {
        self.json(self.client.post(&["admin", "launch-tokens"], new)).await
    }

    pub async fn credentials(&self, filter: &CredentialFilter) -> Result<CredentialPage, Error> {
        self.json(self.get(&["credentials"]).query(filter)).await
    }

    /// Every page of [`Self::credentials`].
    pub async fn all_credentials(&self, filter: CredentialFilter) -> Result<Vec<Credential>, Error> {
        let mut filter = CredentialFilter { limit: Some(1000), ..filter };
        let mut all = Vec::new();
        loop {
            let page = self.credentials(&filter).await?;
            all.extend(page.credentials);
            filter.after = page.next;
            if filter.after.is_none() {
                return Ok(all);
            }
        }
    }

    pub async fn credential(&self, id: &str) -> Result<Lineage, Error> {
        self.json(self.get(&["credentials", id])).await
    }

    pub async fn preview_revocation(&self, revocation: &Revocation) -> Result<Preview, Error> {
        self.json(self.client.post(&["revoke", "preview"], revocation)).await
    }

    pub async fn revoke(&self, revocation: &Revocation) -> Result<Revoked, Error> {
        self.json(self.client.post(&["revoke"], revocation)).await
    }

    pub async fn remediation(&self) -> Result<Remediation, Error> {
        self.json(self.get(&["remediation"])).await
    }

    pub async fn set_remediation(&self, update: RemediationUpdate) -> Result<Remediation, Error> {
        match (
            self.json(self.client.request(Method::PUT, &["remediation"]).json(&update)).await,
            self.secret.clone(),
        ) {
            (Err(error), Some(secret)) if !update.enabled && error.status() == Some(500) => {
                let request = self.client.post(&["remediation", "off"], &AdminLogin { secret });
                self.client.decode(self.client.send(request).await?).await
            }
            (outcome, _) => outcome,
        }
    }

    pub async fn create_edit_token(&self, new: &NewEditToken) -> Result<EditToken, Error> {
        self.json(self.client.post(&["edit-tokens"], new)).await
    }

    pub async fn audit(&self, filter: &AuditFilter) -> Result<AuditPage, Error> {
        self.json(self.get(&["audit", "events"]).query(filter)).await
    }

    /// Changes from now on, or those after the id `after`, each with the id to resume from.
    /// The stream ends with the admin token that opened it.
    pub async fn changes(
        &self,
        after: Option<&str>,
    ) -> Result<BoxStream<'static, Result<(String, Change), Error>>, Error> {
        let response = self.send(self.get(&["events"]).query(&[("after", after)])).await?;
        let client = self.client.clone();
        let changes = response.bytes_stream().eventsource().map(move |message| {
            let message = message.map_err(|error| client.unreachable(&error))?;
            let change = serde_json::from_str(&message.data)
                .map_err(|_| Error::Unexpected(format!("an unknown {:?} event", message.event)))?;
            Ok((message.id, change))
        });
        Ok(changes.boxed())
    }

    fn get(&self, path: &[&str]) -> RequestBuilder {
        self.client.request(Method::GET, path)
    }

    async fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, Error> {
        self.client.decode(self.send(request).await?).await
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

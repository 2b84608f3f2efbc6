//! The connection to a broker, and the calls that need no admin token.

use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::BoxFuture;
use lanyard_api::{
    AccessToken, AdminLogin, AppLogin, Challenge, DelegatedToken, Delegation, EditQuestion, EditVerdict,
    Health, LaunchToken, Lineage, NO_SUCH_ROUTE, NewLaunchToken, NewStorageToken, Problem, RegisteredAgent,
    Registration, Revocation, Revoked, Secret, Segment, Session, StorageToken, TokenQuestion, Validation,
};
use lanyard_net::{ClientTls, TlsError, is_exposed, parse_url, read_at_most, root_cause};
use lanyard_policy::ScopeSet;
use reqwest::{Method, Request, RequestBuilder, Response, Url};
use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use crate::proxy_failure;
use crate::request_body::RequestBody;

const TIMEOUT: Duration = Duration::from_secs(15);
const MAX_REPLY_BYTES: usize = 256 << 20;

/// A connection to one broker.
#[derive(Clone)]
pub struct Client {
    base: Url,
    http: reqwest::Client,
    in_process: Option<Arc<Handler>>,
}

type Handler = dyn Fn(Request) -> BoxFuture<'static, Result<Response, Error>> + Send + Sync;

/// Why a call to a broker failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The broker answered with an error.
    #[error("{}{}", .0.detail, .0.hint.as_ref().map(|hint| format!(". {hint}")).unwrap_or_default())]
    Refused(Box<Problem>),
    /// No whole answer came. The broker may still have acted.
    #[error("the broker at {url} did not answer: {cause}")]
    Unreachable {
        /// The broker's origin.
        url: String,
        /// The innermost error.
        cause: String,
    },
    /// The answer could not be understood.
    #[error("the reply is not a Lanyard broker's: {0}")]
    Unexpected(String),
    /// The fault is on this side, such as a bad URL or a file that cannot be written.
    #[error("{0}")]
    Unsendable(String),
    /// A TLS setting cannot be used.
    #[error(transparent)]
    Tls(#[from] TlsError),
    /// The broker is of a release, or a kind, that lacks what was asked. Nothing was changed.
    #[error("{0}")]
    Unsupported(String),
}

impl Client {
    /// Trusts the system's root certificates.
    pub fn new(url: &str) -> Result<Self, Error> {
        Self::with_tls(url, &ClientTls::default())
    }

    /// For a broker that has a private CA, or asks for a client certificate.
    pub fn with_tls(url: &str, tls: &ClientTls) -> Result<Self, Error> {
        let base = broker_url(url)?;
        tls.check_applies_to(&base)?;
        let http = tls.client_for(&base)?.build().map_err(|error| Error::Unsendable(root_cause(&error)))?;
        Ok(Self { base, http, in_process: None })
    }

    /// Hands each request to a broker in this process, so that its tokens never reach a socket.
    pub fn in_process(
        handler: impl Fn(Request) -> BoxFuture<'static, Result<Response, Error>> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Ok(Self { in_process: Some(Arc::new(handler)), ..Self::new("http://localhost")? })
    }

    /// Whether the broker is up, and its version.
    pub async fn health(&self) -> Result<Health, Error> {
        self.json(self.request(Method::GET, &["health"])).await
    }

    /// Trades the admin secret for an admin token.
    pub async fn log_in_admin(&self, secret: Secret) -> Result<Session, Error> {
        self.json(self.post(&["admin", "auth"], &AdminLogin { secret }).await?).await
    }

    /// Trades an app's client id and secret for an app token.
    pub async fn log_in_app(&self, login: &AppLogin) -> Result<Session, Error> {
        self.json(self.post(&["app", "auth"], login).await?).await
    }

    /// Makes a launch token inside the app's ceiling.
    pub async fn create_launch_token(
        &self,
        app_token: &Secret,
        new: &NewLaunchToken,
    ) -> Result<LaunchToken, Error> {
        self.json(self.post(&["app", "launch-tokens"], new).await?.bearer_auth(app_token.expose())).await
    }

    /// Answers a challenge with a fresh key, and registers.
    pub async fn register_agent(
        &self,
        launch_token: Secret,
        orch_id: Segment,
        task_id: Segment,
        requested_scope: ScopeSet,
    ) -> Result<RegisteredAgent, Error> {
        let Challenge { nonce, .. } = self.json(self.request(Method::GET, &["challenge"])).await?;
        let challenge = hex::decode(&nonce).map_err(|_| Error::Unexpected("its nonce is not hex".into()))?;
        let key = Ed25519KeyPair::generate().map_err(|_| Error::Unsendable("no key could be made".into()))?;
        let registration = Registration {
            launch_token,
            nonce,
            public_key: BASE64_STANDARD.encode(key.public_key()),
            signature: BASE64_STANDARD.encode(key.sign(&challenge)),
            orch_id,
            task_id,
            requested_scope,
        };
        self.json(self.post(&["register"], &registration).await?).await
    }

    /// Hands some of `token`'s scopes to another agent.
    pub async fn delegate(&self, token: &Secret, delegation: &Delegation) -> Result<DelegatedToken, Error> {
        self.json(self.post(&["delegate"], delegation).await?.bearer_auth(token.expose())).await
    }

    /// The next token of the same node. It ends `token`.
    pub async fn renew(&self, token: &Secret) -> Result<AccessToken, Error> {
        self.json(self.request(Method::POST, &["token", "renew"]).bearer_auth(token.expose())).await
    }

    /// Ends `token`, and all below it.
    pub async fn release(&self, token: &Secret) -> Result<(), Error> {
        self.send(self.request(Method::POST, &["token", "release"]).bearer_auth(token.expose()))
            .await
            .map(drop)
    }

    /// A storage token that is the child of the agent or delegate that holds `token`.
    pub async fn create_storage_token(
        &self,
        token: &Secret,
        new: &NewStorageToken,
    ) -> Result<StorageToken, Error> {
        self.json(self.post(&["storage-tokens"], new).await?.bearer_auth(token.expose())).await
    }

    /// The app itself, or a node below it.
    pub async fn own_credential(&self, app_token: &Secret, id: &str) -> Result<Lineage, Error> {
        self.json(self.request(Method::GET, &["credentials", id]).bearer_auth(app_token.expose())).await
    }

    /// Revokes among the app's own agents.
    pub async fn revoke_own(&self, app_token: &Secret, revocation: &Revocation) -> Result<Revoked, Error> {
        self.json(self.post(&["revoke"], revocation).await?.bearer_auth(app_token.expose())).await
    }

    /// Whether `token` is live, and its claims if so.
    pub async fn validate(&self, token: Secret) -> Result<Validation, Error> {
        self.json(self.post(&["token", "validate"], &TokenQuestion { token }).await?).await
    }

    /// Applies the edit rule to one call. An allowed check counts as a use.
    pub async fn check_edit(&self, question: &EditQuestion) -> Result<EditVerdict, Error> {
        self.json(self.post(&["edit", "check"], question).await?).await
    }

    /// A request to `/v1/` and `path`, whose parts are escaped.
    pub fn request(&self, method: Method, path: &[&str]) -> RequestBuilder {
        let mut url = self.base.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().push("v1").extend(path);
        }
        self.http.request(method, url)
    }

    /// A request that an in-process handler was given, aimed at this broker instead.
    pub(crate) fn forward(&self, mut request: Request) -> RequestBuilder {
        let mut url = self.base.clone();
        url.set_path(&format!("{}{}", self.base.path().trim_end_matches('/'), request.url().path()));
        url.set_query(request.url().query());
        *request.url_mut() = url;
        RequestBuilder::from_parts(self.http.clone(), request)
    }

    pub(crate) async fn post(
        &self,
        path: &[&str],
        body: &(impl Serialize + ToSchema),
    ) -> Result<RequestBuilder, Error> {
        RequestBody::new(body)?.attach(self, self.request(Method::POST, path)).await
    }

    /// The reply, whatever its status.
    pub async fn exchange(&self, request: RequestBuilder) -> Result<Response, Error> {
        let request = request.build().map_err(|error| Error::Unsendable(root_cause(&error)))?;
        let limit = request.timeout().copied().unwrap_or(TIMEOUT);
        match &self.in_process {
            Some(handler) => self.within(limit, handler(request)).await?,
            None => self.within(limit, self.http.execute(request)).await?.map_err(|e| self.unreachable(&e)),
        }
    }

    pub(crate) async fn send(&self, request: RequestBuilder) -> Result<Response, Error> {
        self.success(self.exchange(request).await?).await
    }

    /// The response if it is a success, and else the broker's refusal.
    pub(crate) async fn success(&self, response: Response) -> Result<Response, Error> {
        if response.status().is_success() {
            return Ok(response);
        }
        Err(Error::Refused(self.decode(response).await?))
    }

    pub(crate) async fn decode<T: DeserializeOwned>(&self, response: Response) -> Result<T, Error> {
        let status = response.status();
        let body = self
            .within(TIMEOUT, read_at_most(response, MAX_REPLY_BYTES))
            .await?
            .map_err(|error| self.unreachable(&error))?
            .ok_or_else(|| Error::Unexpected(format!("it is longer than {} MiB", MAX_REPLY_BYTES >> 20)))?;
        // The parser's message is left out: it can quote the body, and the body can hold a token.
        serde_json::from_slice(&body).map_err(|_| match proxy_failure(status, &body) {
            Some(cause) => Error::Unreachable { url: self.base.origin().ascii_serialization(), cause },
            None => Error::Unexpected(format!("HTTP {status} with an unknown body")),
        })
    }

    pub(crate) fn unreachable(&self, error: &dyn std::error::Error) -> Error {
        Error::Unreachable { url: self.base.origin().ascii_serialization(), cause: root_cause(error) }
    }

    pub(crate) async fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, Error> {
        self.decode(self.send(request).await?).await
    }

    async fn within<T>(&self, limit: Duration, work: impl Future<Output = T>) -> Result<T, Error> {
        tokio::time::timeout(limit, work).await.map_err(|elapsed| self.unreachable(&elapsed))
    }
}

impl Error {
    pub(crate) fn unsendable(cause: impl std::fmt::Display) -> Self {
        Self::Unsendable(cause.to_string())
    }

    /// The HTTP status, if the broker refused.
    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Refused(problem) => Some(problem.status),
            _ => None,
        }
    }

    /// Whether the broker lacks the route or the restriction, as an older Lanyard or an AgentWrit broker may.
    pub fn is_unsupported(&self) -> bool {
        match self {
            Self::Refused(problem) => problem.status == 404 && problem.detail == NO_SUCH_ROUTE,
            other => matches!(other, Self::Unsupported(_)),
        }
    }
}

/// Refuses plain HTTP off loopback, where tokens would cross the network in the clear.
pub fn broker_url(text: &str) -> Result<Url, Error> {
    let unusable = |fault: &str| Error::Unsendable(format!("the broker's URL {fault}"));
    let url = parse_url(text).ok_or_else(|| unusable("must look like http://127.0.0.1:7311"))?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(unusable("must not hold a user name or password"));
    }
    if is_exposed(&url) {
        return Err(unusable("must use https, since it is not on this computer"));
    }
    Ok(url)
}

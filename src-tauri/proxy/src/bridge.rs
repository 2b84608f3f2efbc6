//! How a bridge inside a run finds the run, and gets a token of its own from the proxy.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use aws_lc_rs::digest::{SHA256, digest};
use lanyard_api::{AccessToken, Problem, Secret};
use lanyard_client::{Client, Error};
use lanyard_net::{ClientTls, root_cause};
use lanyard_policy::Gate;
use reqwest::Method;
use serde::{Deserialize, Serialize};
use tokio::sync::OnceCell;
use tokio::time::{sleep, timeout};

use crate::SANDBOX_FOLDER;
use crate::run_token::RunToken;

pub(crate) const RUN_VARIABLE: &str = "LANYARD_RUN";
pub(crate) const RUN_FILE: &str = "run.json";
/// The proxy's own route, `POST /v1/bridge-tokens/GATE`. It takes the proxy's password as a bearer token.
pub(crate) const TOKEN_ROUTE: &str = "bridge-tokens";

const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// Clients kill a server that is slow to exit.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(2);

/// What a run tells the bridges that start inside it.
#[derive(Serialize, Deserialize)]
pub struct RunFile {
    /// Where a bridge reaches the broker. In a sandbox that is the proxy.
    pub broker_url: String,
    /// Whom to trust there, and which certificate to present.
    pub broker_tls: ClientTls,
    proxy_url: String,
    password: Secret,
    agent_token_sha256: String,
}

/// A bridge's run token. It is asked for once, and there is no other after it has ended.
pub struct BridgeToken {
    gate: Gate,
    broker: Client,
    proxy: Client,
    password: Secret,
    token: OnceCell<RunToken>,
}

impl RunFile {
    pub(crate) fn new(
        broker_url: String,
        broker_tls: ClientTls,
        proxy_url: String,
        password: Secret,
        agent_token: &Secret,
    ) -> Self {
        Self { broker_url, broker_tls, proxy_url, password, agent_token_sha256: sha256(agent_token.expose()) }
    }

    pub(crate) fn write(&self, folder: &Path) -> io::Result<()> {
        std::fs::write(folder.join(RUN_FILE), serde_json::to_vec(self)?)
    }

    /// The run that this process is in, if any. An MCP client may clear the environment, so a sandbox also has the
    /// file at a fixed path.
    pub fn find() -> io::Result<Option<Self>> {
        let named = std::env::var_os(RUN_VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from);
        let in_sandbox = cfg!(target_os = "linux").then(|| Path::new(SANDBOX_FOLDER).join(RUN_FILE));
        let Some(path) = named.clone().or(in_sandbox) else { return Ok(None) };
        let fault = |cause| io::Error::other(format!("the run's file {} {cause}", path.display()));
        match std::fs::read(&path) {
            Ok(bytes) => {
                serde_json::from_slice(&bytes).map_err(|_| fault("is not one that this release wrote".into()))
            }
            Err(error) if error.kind() == ErrorKind::NotFound && named.is_none() => Ok(None),
            Err(error) => Err(fault(format!("cannot be read, so the run may have ended: {error}"))),
        }
    }

    /// Whether `token` is the one that the run gave its command.
    pub fn gave(&self, token: &str) -> bool {
        sha256(token) == self.agent_token_sha256
    }
}

impl BridgeToken {
    /// Nothing is asked yet.
    pub fn new(run: &RunFile, gate: &Gate) -> Result<Self, Error> {
        Ok(Self {
            gate: gate.clone(),
            broker: Client::with_tls(&run.broker_url, &run.broker_tls)?,
            proxy: Client::new(&run.proxy_url)?,
            password: run.password.clone(),
            token: OnceCell::new(),
        })
    }

    /// The token to send now.
    pub async fn current(&self) -> Result<Secret, Error> {
        Ok(Secret::clone(&*self.held().await?.current().await))
    }

    /// Gets the token, and then renews it in good time. It never returns.
    pub async fn keep_alive(&self) {
        // A refusal is not asked for again and again. Each call of the client's tries anew, and may get a token.
        let _ = self.held().await;
        loop {
            match self.token.get() {
                Some(token) => token.keep_renewing().await,
                None => sleep(POLL_INTERVAL).await,
            }
        }
    }

    /// Ends the token. If the broker cannot be told, it ends with the run.
    pub async fn release(&self) {
        let Some(token) = self.token.get() else { return };
        let _ = timeout(RELEASE_TIMEOUT, async { self.broker.release(&*token.current().await).await }).await;
    }

    async fn held(&self) -> Result<&RunToken, Error> {
        self.token.get_or_try_init(async || Ok(RunToken::new(self.broker.clone(), self.ask().await?))).await
    }

    async fn ask(&self) -> Result<AccessToken, Error> {
        let request = self.proxy.request(Method::POST, &[TOKEN_ROUTE, self.gate.as_str()]);
        let reply = self.proxy.exchange(request.bearer_auth(self.password.expose())).await?;
        let unexpected = |error: reqwest::Error| Error::Unexpected(root_cause(&error));
        if !reply.status().is_success() {
            return Err(Error::Refused(reply.json::<Problem>().await.map_err(unexpected)?.into()));
        }
        reply.json().await.map_err(|_| Error::Unexpected("it holds no token".into()))
    }
}

fn sha256(text: &str) -> String {
    hex::encode(digest(&SHA256, text.as_bytes()))
}

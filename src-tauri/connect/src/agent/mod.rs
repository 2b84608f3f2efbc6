//! The credential of one run of the bridge: an agent under its client's app.

mod lease;
mod registrar;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lanyard_api::Secret;
use lanyard_client::{Client, ClientTls, RenewalSchedule};
use lanyard_policy::Gate;
use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::time::{sleep, timeout};

use self::lease::TokenLease;
use self::registrar::{RefreshError, Registrar, StopReason};
use crate::client_record::ClientRecord;
use crate::{Error, McpClient};

/// How long a call waits for the lock while another waits on a broker that has hung.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(20);
/// Clients kill a server that is slow to exit.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(2);

/// The agent that a bridge acts as. Clones share one credential.
#[derive(Clone)]
pub struct BridgeAgent {
    registrar: Arc<Registrar>,
    tls: ClientTls,
    state: Arc<Mutex<AgentState>>,
}

enum AgentState {
    Unregistered,
    Holding(TokenLease),
    Ended(StopReason),
}

impl BridgeAgent {
    /// Reads what Connect stored for `client`. The broker is not asked yet.
    pub fn open(data_dir: &Path, client: &str, gate: &Gate) -> Result<Self, Error> {
        let client: McpClient = client.parse().map_err(|_| Error::UnknownClient)?;
        let path = ClientRecord::path(data_dir, client);
        let record = std::fs::read(&path).and_then(|bytes| ClientRecord::parse(&bytes)).map_err(|cause| {
            Error::NoCredential(format!(
                "{} cannot be read: {cause}. {}",
                path.display(),
                registrar::ask_to_connect(client, gate)
            ))
        })?;
        let tls = record.tls.clone();
        let broker = Client::with_tls(&record.url, &tls)?;
        let registrar = Arc::new(Registrar::new(broker, record, client, gate.clone())?);
        Ok(Self { registrar, tls, state: Arc::new(Mutex::new(AgentState::Unregistered)) })
    }

    /// The broker's URL.
    pub fn url(&self) -> &str {
        self.registrar.url()
    }

    /// The TLS settings for that broker.
    pub fn tls(&self) -> &ClientTls {
        &self.tls
    }

    /// The current token. The broker is asked only on first use, and when renewal is overdue.
    pub async fn token(&self) -> Result<Secret, Error> {
        self.token_unless(|lease| lease.renewal.until_due(SystemTime::now()).is_zero()).await
    }

    /// Another token, after the broker refused `refused`. There is none after a revocation.
    pub async fn replace(&self, refused: &Secret) -> Result<Secret, Error> {
        self.token_unless(|lease| lease.token.expose() == refused.expose()).await
    }

    /// Registers, and then renews in good time. It never returns.
    pub async fn keep_alive(&self) {
        loop {
            let is_held = self.token().await.is_ok();
            let pause = match &*self.state.lock().await {
                AgentState::Ended(_) => break,
                AgentState::Holding(lease) if is_held => {
                    lease.renewal.until_due(SystemTime::now()).min(RenewalSchedule::MAX_WAIT)
                }
                _ => RenewalSchedule::MAX_WAIT,
            };
            sleep(pause).await;
        }
        std::future::pending().await
    }

    /// Ends the credential for good. If the broker cannot be told, the token is left to expire.
    pub async fn release(&self) {
        let release = async {
            let mut state = self.state.lock().await;
            if let AgentState::Holding(lease) =
                std::mem::replace(&mut *state, AgentState::Ended(StopReason::Released))
            {
                self.registrar.release(&lease).await;
            }
        };
        let _ = timeout(RELEASE_TIMEOUT, release).await;
    }

    async fn token_unless(&self, is_stale: impl FnOnce(&TokenLease) -> bool) -> Result<Secret, Error> {
        let state = timeout(QUEUE_TIMEOUT, self.state.clone().lock_owned())
            .await
            .map_err(|_| registrar::broker_unavailable("the broker is not answering"))?;
        if let AgentState::Holding(lease) = &*state
            && !is_stale(lease)
        {
            return Ok(lease.token.clone());
        }
        // A separate task keeps running if the caller gives up, so the only copy of a new token is never lost.
        tokio::spawn(refresh(self.registrar.clone(), state)).await.map_err(registrar::broker_unavailable)?
    }
}

async fn refresh(registrar: Arc<Registrar>, mut state: OwnedMutexGuard<AgentState>) -> Result<Secret, Error> {
    let outcome = match &*state {
        AgentState::Unregistered => registrar.register().await,
        AgentState::Holding(lease) => registrar.renew_or_register(lease).await,
        AgentState::Ended(reason) => Err(RefreshError::Permanent(*reason)),
    };
    match outcome {
        Ok(lease) => {
            let token = lease.token.clone();
            *state = AgentState::Holding(lease);
            Ok(token)
        }
        Err(RefreshError::Permanent(reason)) => {
            *state = AgentState::Ended(reason);
            Err(registrar.explain(reason))
        }
        Err(RefreshError::Paused(words)) => Err(Error::NoCredential(words)),
        Err(RefreshError::Transient(cause)) => Err(registrar::broker_unavailable(cause)),
    }
}

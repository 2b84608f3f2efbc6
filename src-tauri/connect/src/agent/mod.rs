//! The credential of one run of the bridge: an agent under its client's app.

mod enrolment;
mod lease;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lanyard_api::Secret;
use lanyard_client::Client;
use lanyard_policy::Gate;
use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::time::{sleep, timeout};

use self::enrolment::{Ending, Enrolment, Setback};
use self::lease::Lease;
use crate::record::Record;
use crate::{Error, McpClient};

/// Timers stand still while a laptop sleeps, so the wall clock is looked at this often.
const GLANCE: Duration = Duration::from_secs(2);
/// How long a call waits behind others, while a broker that has hung keeps each of them waiting.
const QUEUE_LIMIT: Duration = Duration::from_secs(20);
/// Clients kill a server that is slow to exit.
const RELEASE_LIMIT: Duration = Duration::from_secs(2);

/// Clones share the one credential.
#[derive(Clone)]
pub struct Agent {
    enrolment: Arc<Enrolment>,
    state: Arc<Mutex<State>>,
}

enum State {
    Unregistered,
    Holding(Lease),
    Ended(Ending),
}

impl Agent {
    /// Reads what Connect stored for `client`. The broker is not asked yet.
    pub fn open(data_dir: &Path, client: &str, gate: &Gate) -> Result<Self, Error> {
        let client: McpClient = client.parse().map_err(|_| Error::UnknownClient)?;
        let path = Record::path(data_dir, client);
        let record = std::fs::read(&path).and_then(|bytes| Record::parse(&bytes)).map_err(|cause| {
            Error::NoCredential(format!(
                "{} cannot be read: {cause}. {}",
                path.display(),
                enrolment::ask_to_connect(client, gate)
            ))
        })?;
        let enrolment = Enrolment::new(Client::new(&record.url)?, record, client, gate.clone())?;
        Ok(Self { enrolment: Arc::new(enrolment), state: Arc::new(Mutex::new(State::Unregistered)) })
    }

    /// The broker's URL.
    pub fn url(&self) -> &str {
        self.enrolment.url()
    }

    /// The token to show. It asks the broker only on first use, and when renewal is overdue.
    pub async fn token(&self) -> Result<Secret, Error> {
        self.token_unless(|lease| lease.until_renewal(SystemTime::now()).is_zero()).await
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
                State::Ended(_) => break,
                State::Holding(lease) if is_held => lease.until_renewal(SystemTime::now()).min(GLANCE),
                _ => GLANCE,
            };
            sleep(pause).await;
        }
        std::future::pending().await
    }

    /// Ends the credential for good. If the broker cannot be told, the token is left to expire.
    pub async fn release(&self) {
        let release = async {
            let mut state = self.state.lock().await;
            if let State::Holding(lease) = std::mem::replace(&mut *state, State::Ended(Ending::Released)) {
                self.enrolment.release(&lease).await;
            }
        };
        let _ = timeout(RELEASE_LIMIT, release).await;
    }

    async fn token_unless(&self, is_stale: impl FnOnce(&Lease) -> bool) -> Result<Secret, Error> {
        let state = timeout(QUEUE_LIMIT, self.state.clone().lock_owned())
            .await
            .map_err(|_| enrolment::interrupted("the broker is not answering"))?;
        if let State::Holding(lease) = &*state
            && !is_stale(lease)
        {
            return Ok(lease.token.clone());
        }
        // In a task of its own: a caller that gave up halfway would lose the only copy of the new token.
        tokio::spawn(refresh(self.enrolment.clone(), state)).await.map_err(enrolment::interrupted)?
    }
}

async fn refresh(enrolment: Arc<Enrolment>, mut state: OwnedMutexGuard<State>) -> Result<Secret, Error> {
    let outcome = match &*state {
        State::Unregistered => enrolment.register().await,
        State::Holding(lease) => enrolment.succeed(lease).await,
        State::Ended(ending) => Err(Setback::Final(*ending)),
    };
    match outcome {
        Ok(lease) => {
            let token = lease.token.clone();
            *state = State::Holding(lease);
            Ok(token)
        }
        Err(Setback::Final(ending)) => {
            *state = State::Ended(ending);
            Err(enrolment.explain(ending))
        }
        Err(Setback::Passing(cause)) => Err(enrolment::interrupted(cause)),
    }
}

//! Which broker the window is on: the one in this process, or a remote one.

use lanyard_api::Secret;
use lanyard_client::{Admin, ClientTls};
use lanyard_connect::Connector;
use lanyard_server::Flags;
use serde::Serialize;
use tokio::sync::Mutex;
use ts_rs::TS;

use crate::command_error::CommandError;
use crate::embedded::EmbeddedBroker;
use crate::session::{BrokerKind, BrokerSession, tls_of};
use crate::startup_error::StartupError;

pub(crate) struct Brokers {
    /// Keeps running while the window shows a remote broker.
    pub embedded: EmbeddedBroker,
    selected: Mutex<Option<SelectedRemote>>,
}

#[derive(Clone)]
struct SelectedRemote {
    name: String,
    /// None until signed in. Commands then fail, so that none goes to this computer's broker by mistake.
    session: Option<BrokerSession>,
}

#[derive(Serialize, TS)]
pub(crate) struct Startup {
    /// The remote broker's name. Null for this computer.
    remote: Option<String>,
    outcome: StartupOutcome,
}

#[derive(Serialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
enum StartupOutcome {
    Running { url: String, kind: BrokerKind },
    Failed(StartupError),
}

impl Brokers {
    pub(crate) fn new(flags: Flags) -> Self {
        Self { embedded: EmbeddedBroker::new(flags), selected: Mutex::default() }
    }

    /// Tells a page that has just loaded which broker it shows. Signs in again if that is a remote one.
    pub(crate) async fn startup(&self) -> Startup {
        let remote = self.remote_name().await;
        let session = match &remote {
            Some(name) => self.sign_in(name).await,
            None => self.embedded.session().await,
        };
        let outcome = session.map_or_else(StartupOutcome::Failed, |BrokerSession { url, kind, .. }| {
            StartupOutcome::Running { url, kind }
        });
        Startup { remote, outcome }
    }

    /// Selects a saved remote broker, or with `None` this computer's. [`Self::startup`] then signs in.
    pub(crate) async fn go_to(&self, remote: Option<String>) {
        *self.selected.lock().await = remote.map(|name| SelectedRemote { name, session: None });
    }

    pub(crate) async fn remote_name(&self) -> Option<String> {
        self.selected.lock().await.as_ref().map(|selected| selected.name.clone())
    }

    pub(crate) async fn session(&self) -> Result<BrokerSession, CommandError> {
        let selected = self.selected.lock().await.clone();
        match selected {
            Some(SelectedRemote { name, session }) => {
                session.ok_or_else(|| CommandError::new(format!("the window is not signed in to {name}")))
            }
            None => Ok(self.embedded.session().await?),
        }
    }

    pub(crate) async fn admin(&self) -> Result<Admin, CommandError> {
        Ok(self.session().await?.admin)
    }

    /// The TLS settings for the selected broker.
    pub(crate) async fn tls(&self) -> Result<ClientTls, CommandError> {
        let Some(name) = self.remote_name().await else { return Ok(ClientTls::default()) };
        Ok(tls_of(&self.embedded.remote(&name).await?))
    }

    pub(crate) async fn url(&self) -> Result<String, CommandError> {
        Ok(self.session().await?.url)
    }

    pub(crate) async fn connector(&self) -> Result<Connector, CommandError> {
        let (session, mut folder) = (self.session().await?, self.embedded.data_dir().await?);
        if session.kind != BrokerKind::Embedded {
            // A folder keeps one sign-in for each client, so each broker needs a folder of its own.
            folder.extend(["remotes", &session.url.replace(|c: char| !c.is_ascii_alphanumeric(), "-")]);
        }
        Ok(Connector::new(&folder, &session.url)?.with_tls(self.tls().await?))
    }

    /// Keeps the window signed in to a remote broker whose admin secret it has just replaced.
    pub(crate) async fn adopt_admin_secret(&self, name: &str, secret: Secret) -> Result<(), CommandError> {
        let mut remote = self.embedded.remote(name).await?;
        remote.admin_secret = secret;
        self.embedded.save_remote(name.parse().map_err(CommandError::new)?, remote).await?;
        self.sign_in(name).await?;
        Ok(())
    }

    async fn sign_in(&self, name: &str) -> Result<BrokerSession, StartupError> {
        let remote = self.embedded.remote(name).await.map_err(|_| StartupError::unknown_remote(name))?;
        let session = BrokerSession::open(&remote).await;
        // The person may have selected another broker meanwhile.
        if let Some(selected) = self.selected.lock().await.as_mut().filter(|selected| selected.name == name) {
            selected.session = session.as_ref().ok().cloned();
        }
        Ok(session?)
    }
}

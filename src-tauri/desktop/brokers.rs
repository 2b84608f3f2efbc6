//! Which broker the window is on: the one in this process, or a remote one.

use lanyard_api::Secret;
use lanyard_client::Admin;
use lanyard_connect::Connector;
use lanyard_server::Flags;
use serde::Serialize;
use tokio::sync::Mutex;
use ts_rs::TS;

use crate::embedded::EmbeddedBroker;
use crate::failure::Failure;
use crate::link::{BrokerKind, Link};
use crate::trouble::Trouble;

pub struct Brokers {
    /// It runs on while the window is elsewhere.
    pub embedded: EmbeddedBroker,
    visit: Mutex<Option<Visit>>,
}

#[derive(Clone)]
struct Visit {
    name: String,
    /// While there is none every command fails. None may land on this computer's broker instead.
    link: Option<Link>,
}

#[derive(Serialize, TS)]
pub struct Startup {
    /// The remote broker's name. Null for this computer.
    remote: Option<String>,
    outcome: StartupOutcome,
}

#[derive(Serialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
enum StartupOutcome {
    Running { url: String, kind: BrokerKind },
    Trouble(Trouble),
}

impl Brokers {
    pub fn new(flags: Flags) -> Self {
        Self { embedded: EmbeddedBroker::new(flags), visit: Mutex::default() }
    }

    /// Where the window is, for a page that has just loaded. A remote broker is signed in to afresh.
    pub async fn startup(&self) -> Startup {
        let remote = self.remote_name().await;
        let link = match &remote {
            Some(name) => self.sign_in(name).await,
            None => self.embedded.link().await,
        };
        let outcome = link.map_or_else(StartupOutcome::Trouble, |Link { url, kind, .. }| {
            StartupOutcome::Running { url, kind }
        });
        Startup { remote, outcome }
    }

    /// To a saved remote broker, or with `None` back to this computer. [`Self::startup`] then signs in.
    pub async fn go_to(&self, remote: Option<String>) {
        *self.visit.lock().await = remote.map(|name| Visit { name, link: None });
    }

    pub async fn remote_name(&self) -> Option<String> {
        self.visit.lock().await.as_ref().map(|visit| visit.name.clone())
    }

    pub async fn link(&self) -> Result<Link, Failure> {
        let visit = self.visit.lock().await.clone();
        match visit {
            Some(Visit { name, link }) => {
                link.ok_or_else(|| Failure::new(format!("the window is not signed in to {name}")))
            }
            None => Ok(self.embedded.link().await?),
        }
    }

    pub async fn admin(&self) -> Result<Admin, Failure> {
        Ok(self.link().await?.admin)
    }

    pub async fn url(&self) -> Result<String, Failure> {
        Ok(self.link().await?.url)
    }

    pub async fn connector(&self) -> Result<Connector, Failure> {
        let (link, mut folder) = (self.link().await?, self.embedded.data_dir().await?);
        if link.kind != BrokerKind::Embedded {
            // A folder keeps one sign-in for each client, so each broker needs a folder of its own.
            folder.extend(["remotes", &link.url.replace(|c: char| !c.is_ascii_alphanumeric(), "-")]);
        }
        Ok(Connector::new(&folder, &link.url)?)
    }

    /// Keeps the window signed in to a remote broker whose admin secret it has just replaced.
    pub async fn adopt_admin_secret(&self, name: &str, secret: Secret) -> Result<(), Failure> {
        let mut remote = self.embedded.remote(name).await?;
        remote.admin_secret = secret;
        self.embedded.save_remote(name.parse().map_err(Failure::new)?, remote).await?;
        self.sign_in(name).await?;
        Ok(())
    }

    async fn sign_in(&self, name: &str) -> Result<Link, Trouble> {
        let remote = self.embedded.remote(name).await.map_err(|_| Trouble::unknown_remote(name))?;
        let link = Link::open(&remote).await;
        // The person may have gone elsewhere while this waited.
        if let Some(visit) = self.visit.lock().await.as_mut().filter(|visit| visit.name == name) {
            visit.link = link.as_ref().ok().cloned();
        }
        Ok(link?)
    }
}

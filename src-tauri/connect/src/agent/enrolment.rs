//! How the bridge gets a token from the broker, and when it must not try again.

use std::fmt::Display;
use std::time::SystemTime;

use lanyard_api::{CredentialState, Level, NewLaunchToken, Revocation, Secret};
use lanyard_client::Client;
use lanyard_policy::{Gate, ScopeSet};

use super::lease::Lease;
use crate::record::{Record, reads_at};
use crate::{Error, McpClient};

pub struct Enrolment {
    broker: Client,
    record: Record,
    client: McpClient,
    gate: Gate,
    /// One for the whole run, so that a revoked task also bars an agent that had expired.
    task_id: String,
}

pub enum Setback {
    /// The broker is away or busy. A later try may work.
    Passing(String),
    Final(Ending),
}

#[derive(Clone, Copy)]
pub enum Ending {
    Revoked,
    /// The broker no longer knows how the last token ended.
    Forgotten,
    /// The app is gone, or its ceiling has nothing for this gate.
    Disconnected,
    Released,
}

impl Enrolment {
    pub fn new(broker: Client, record: Record, client: McpClient, gate: Gate) -> Result<Self, Error> {
        let mut run = [0; 4];
        aws_lc_rs::rand::fill(&mut run).map_err(|_| interrupted("the system gave no random bytes"))?;
        Ok(Self { task_id: format!("{gate}-{}", hex::encode(run)), broker, record, client, gate })
    }

    pub fn url(&self) -> &str {
        &self.record.url
    }

    pub async fn register(&self) -> Result<Lease, Setback> {
        self.register_as(&self.log_in().await?).await
    }

    /// The lease after `last`: a renewal, or a new agent if the broker says that nobody ended the old one.
    pub async fn succeed(&self, last: &Lease) -> Result<Lease, Setback> {
        match self.broker.renew(&last.token).await {
            Ok(token) => return Ok(Lease::new(last.node_id.clone(), token, SystemTime::now())),
            Err(error) if error.status() == Some(401) => {}
            Err(error) => return Err(passing(error)),
        }
        let app_token = self.log_in().await?;
        let node = self.broker.own_credential(&app_token, &last.node_id).await;
        match node.map_err(final_on(404, Ending::Forgotten))?.credential.state {
            CredentialState::Expired => {}
            CredentialState::Live => self.end_stray(&app_token, last).await?,
            _ => return Err(Setback::Final(Ending::Revoked)),
        }
        self.register_as(&app_token).await
    }

    pub async fn release(&self, lease: &Lease) {
        let _ = self.broker.release(&lease.token).await;
    }

    pub fn explain(&self, ending: Ending) -> Error {
        let (title, gate) = (self.client.title(), &self.gate);
        let restart = format!("Ask your person to restart this MCP server in {title}, if you should go on");
        Error::NoCredential(match ending {
            Ending::Revoked => format!("this agent's access to the gate {gate} was revoked. {restart}"),
            Ending::Forgotten => {
                format!("this agent's token ended long ago, and may have been revoked. {restart}")
            }
            Ending::Released => format!("this agent has released its token. {restart}"),
            Ending::Disconnected => format!(
                "{title}'s access to the gate {gate} was revoked or never given. {}",
                ask_to_connect(self.client, gate)
            ),
        })
    }

    async fn log_in(&self) -> Result<Secret, Setback> {
        let session = self.broker.log_in_app(&self.record.login).await;
        Ok(session.map_err(final_on(401, Ending::Disconnected))?.token.access_token)
    }

    /// The node lives on under a token that this process never saw: the reply to a renewal was lost, or
    /// someone else renewed it. Only if this call is what ends it did no person do so first.
    async fn end_stray(&self, app_token: &Secret, last: &Lease) -> Result<(), Setback> {
        let revocation = Revocation { level: Level::Token, target: last.node_id.clone() };
        match self.broker.revoke_own(app_token, &revocation).await.map_err(passing)?.count {
            0 => Err(passing("the token ended while it was being replaced")),
            _ => Ok(()),
        }
    }

    /// Asks for what the ceiling lets it read at this gate, so a person can narrow that to single tools.
    async fn register_as(&self, app_token: &Secret) -> Result<Lease, Setback> {
        let app = self.broker.own_credential(app_token, &self.record.app_id).await.map_err(passing)?;
        let reads: Vec<_> =
            app.credential.scope.iter().filter(|scope| reads_at(scope, &self.gate)).cloned().collect();
        let scope = ScopeSet::try_from(reads).map_err(|_| Setback::Final(Ending::Disconnected))?;
        let new = NewLaunchToken {
            agent_name: format!("{}: {}", self.client.title(), self.gate).parse().map_err(passing)?,
            allowed_scope: scope.clone(),
            max_ttl: None,
            ttl: None,
            single_use: None,
            app_id: None,
        };
        let launch = self.broker.create_launch_token(app_token, &new).await.map_err(passing)?;
        let orch_id = self.client.id().parse().map_err(passing)?;
        let task_id = self.task_id.parse().map_err(passing)?;
        let agent = self.broker.register_agent(launch.launch_token, orch_id, task_id, scope).await;
        let agent = agent.map_err(final_on(403, Ending::Revoked))?;
        // An agent's id ends in its node's.
        let node_id = agent.agent_id.rsplit('/').next().unwrap_or_default();
        Ok(Lease::new(node_id.into(), agent.token, SystemTime::now()))
    }
}

pub fn ask_to_connect(client: McpClient, gate: &Gate) -> String {
    format!(
        "Ask your person to connect {} to the gate {gate}, in Lanyard's window or with \
         `lanyard connect {} {gate}`, and then to restart this MCP server",
        client.title(),
        client.id()
    )
}

pub fn interrupted(cause: impl Display) -> Error {
    Error::NoCredential(format!("{cause}. Ask your person to check that Lanyard is running, then try again"))
}

fn passing(cause: impl Display) -> Setback {
    Setback::Passing(cause.to_string())
}

fn final_on(status: u16, ending: Ending) -> impl Fn(lanyard_client::Error) -> Setback {
    move |error| if error.status() == Some(status) { Setback::Final(ending) } else { passing(error) }
}

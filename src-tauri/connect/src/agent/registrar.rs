//! Registers and renews the bridge's agent at the broker, and tells temporary errors from final ones.

use std::fmt::Display;
use std::time::SystemTime;

use lanyard_api::{CredentialState, Level, NewLaunchToken, Revocation, Secret};
use lanyard_client::Client;
use lanyard_policy::{Gate, ScopeSet};

use super::lease::TokenLease;
use crate::client_record::{ClientRecord, reads_at};
use crate::{Error, McpClient};

/// Gets tokens for one run of the bridge, by signing in as the client's app.
pub(crate) struct Registrar {
    broker: Client,
    record: ClientRecord,
    client: McpClient,
    gate: Gate,
    /// The same for the whole run, so that revoking the task also stops an expired agent from registering again.
    task_id: String,
}

/// Why no token could be had.
pub(crate) enum RefreshError {
    /// The broker is down or busy. A later try may work.
    Transient(String),
    /// The app is paused, as these words of the broker say. A later try may work too.
    Paused(String),
    Permanent(StopReason),
}

/// Why this run of the bridge will never get another token.
#[derive(Clone, Copy)]
pub(crate) enum StopReason {
    Revoked,
    /// The broker no longer knows how the last token ended.
    Forgotten,
    /// The app is gone, or its ceiling has nothing for this gate.
    Disconnected,
    Released,
}

impl Registrar {
    pub(crate) fn new(
        broker: Client,
        record: ClientRecord,
        client: McpClient,
        gate: Gate,
    ) -> Result<Self, Error> {
        let mut run = [0; 4];
        aws_lc_rs::rand::fill(&mut run).map_err(|_| broker_unavailable("the system gave no random bytes"))?;
        Ok(Self { task_id: format!("{gate}-{}", hex::encode(run)), broker, record, client, gate })
    }

    pub(crate) fn url(&self) -> &str {
        &self.record.url
    }

    pub(crate) async fn register(&self) -> Result<TokenLease, RefreshError> {
        self.register_as(&self.log_in().await?).await
    }

    /// Renews `last`. If that is refused, registers a new agent, unless the old one was revoked.
    pub(crate) async fn renew_or_register(&self, last: &TokenLease) -> Result<TokenLease, RefreshError> {
        match self.broker.renew(&last.token).await {
            Ok(token) => return Ok(TokenLease::new(last.node_id.clone(), token, SystemTime::now())),
            Err(error) if error.status() == Some(401) => {}
            Err(error) => return Err(transient(error)),
        }
        let app_token = self.log_in().await?;
        let node = self.broker.own_credential(&app_token, &last.node_id).await;
        let node = node.map_err(permanent_on(404, StopReason::Forgotten))?.credential;
        match node.state.known() {
            Some(CredentialState::Expired) if !node.revoked_after_expiry => {}
            Some(CredentialState::Live) => self.revoke_orphan(&app_token, last).await?,
            _ => return Err(RefreshError::Permanent(StopReason::Revoked)),
        }
        self.register_as(&app_token).await
    }

    pub(crate) async fn release(&self, lease: &TokenLease) {
        let _ = self.broker.release(&lease.token).await;
    }

    pub(crate) fn explain(&self, reason: StopReason) -> Error {
        let (title, gate) = (self.client.title(), &self.gate);
        let restart = format!("Ask your person to restart this MCP server in {title}, if you should go on");
        Error::NoCredential(match reason {
            StopReason::Revoked => format!("this agent's access to the gate {gate} was revoked. {restart}"),
            StopReason::Forgotten => {
                format!("this agent's token ended long ago, and may have been revoked. {restart}")
            }
            StopReason::Released => format!("this agent has released its token. {restart}"),
            StopReason::Disconnected => format!(
                "{title}'s access to the gate {gate} was revoked or never given. {}",
                ask_to_connect(self.client, gate)
            ),
        })
    }

    async fn log_in(&self) -> Result<Secret, RefreshError> {
        let session = self.broker.log_in_app(&self.record.login).await;
        match session {
            Err(error) if error.status() == Some(403) => Err(RefreshError::Paused(error.to_string())),
            _ => Ok(session.map_err(permanent_on(401, StopReason::Disconnected))?.token.access_token),
        }
    }

    /// Revokes an agent that is live under a token that this process never got: the reply to a renewal was lost, or
    /// someone else renewed it. If nothing was revoked, a person may have got there first, so no new agent is
    /// registered yet.
    async fn revoke_orphan(&self, app_token: &Secret, last: &TokenLease) -> Result<(), RefreshError> {
        let revocation = Revocation { level: Level::Token, target: last.node_id.clone() };
        match self.broker.revoke_own(app_token, &revocation).await.map_err(transient)?.count {
            0 => Err(transient("the token ended while it was being replaced")),
            _ => Ok(()),
        }
    }

    /// Asks for exactly the app's read scopes at this gate, so that a person can narrow them to single tools.
    async fn register_as(&self, app_token: &Secret) -> Result<TokenLease, RefreshError> {
        let app = self.broker.own_credential(app_token, &self.record.app_id).await.map_err(transient)?;
        let reads: Vec<_> =
            app.credential.scope.iter().filter(|scope| reads_at(scope, &self.gate)).cloned().collect();
        let scope =
            ScopeSet::try_from(reads).map_err(|_| RefreshError::Permanent(StopReason::Disconnected))?;
        let new = NewLaunchToken {
            agent_name: format!("{}: {}", self.client.title(), self.gate).parse().map_err(transient)?,
            allowed_scope: scope.clone(),
            max_ttl: None,
            ttl: None,
            single_use: None,
            ends_in: None,
            run: None,
            app_id: None,
            rules: Default::default(),
        };
        let launch = self.broker.create_launch_token(app_token, &new).await.map_err(transient)?;
        let orch_id = self.client.id().parse().map_err(transient)?;
        let task_id = self.task_id.parse().map_err(transient)?;
        let agent = self.broker.register_agent(launch.launch_token, orch_id, task_id, scope).await;
        let agent = agent.map_err(permanent_on(403, StopReason::Revoked))?;
        // The last segment of an agent's id is its node's id.
        let node_id = agent.agent_id.rsplit('/').next().unwrap_or_default();
        Ok(TokenLease::new(node_id.into(), agent.token, SystemTime::now()))
    }
}

pub(crate) fn ask_to_connect(client: McpClient, gate: &Gate) -> String {
    format!(
        "Ask your person to connect {} to the gate {gate}, in Lanyard's window or with \
         `lanyard connect {} {gate}`, and then to restart this MCP server",
        client.title(),
        client.id()
    )
}

pub(crate) fn broker_unavailable(cause: impl Display) -> Error {
    Error::NoCredential(format!("{cause}. Ask your person to check that Lanyard is running, then try again"))
}

fn transient(cause: impl Display) -> RefreshError {
    RefreshError::Transient(cause.to_string())
}

fn permanent_on(status: u16, reason: StopReason) -> impl Fn(lanyard_client::Error) -> RefreshError {
    move |error| {
        if error.status() == Some(status) { RefreshError::Permanent(reason) } else { transient(error) }
    }
}

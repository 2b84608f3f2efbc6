//! The run's agent: how it is registered, and how it is ended.

use std::convert::Infallible;
use std::time::{Duration, SystemTime};

use lanyard_api::{
    AppLogin, CredentialState, Level, NewLaunchToken, RegisteredAgent, Revocation, Secret, Segment,
};
use lanyard_client::{Client, Error};
use tokio::time::{sleep, timeout};

use crate::environment;
use crate::error::CliError;
use crate::ids::credential_of_agent;
use crate::output::escape_controls;
use crate::terminal::eprint_line;
use crate::time::format_duration;

const RELEASE_TIMEOUT: Duration = Duration::from_secs(5);
/// Timers stop while a laptop sleeps, so the wall clock is checked this often.
const CLOCK_POLL_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct RunAgent {
    pub client: Client,
    login: AppLogin,
    registered: RegisteredAgent,
    /// The end of `--ttl`, if the broker cannot enforce it and so this process must.
    deadline: Option<SystemTime>,
}

impl RunAgent {
    /// Registers under the app that the environment names. Without a `task`, it makes one.
    pub(crate) async fn register(mut new: NewLaunchToken, task: Option<Segment>) -> Result<Self, CliError> {
        let advice = "this acts as an app. Set LANYARD_CLIENT_ID and LANYARD_CLIENT_SECRET; `lanyard app add` makes them";
        let login = environment::app_login()?.ok_or_else(|| CliError::Usage(advice.into()))?;
        let client = environment::client().await?;
        let app_token = client.log_in_app(&login).await?.token.access_token;

        let mut own_limit = None;
        let mut launch = client.create_launch_token(&app_token, &new).await;
        if let Err(Error::Unsupported(_)) = launch {
            let understood = client.restrictions().await?;
            if new.run.is_some() && !understood.include("NewLaunchToken", "run") {
                return Err(CliError::Failed(
                    "this broker cannot serve --proxy or --sandbox, so the command was not started. \
                     Use a newer Lanyard broker"
                        .into(),
                ));
            }
            if new.ends_in.is_some() && !understood.include("NewLaunchToken", "ends_in") {
                own_limit = new.ends_in.take().map(|seconds| Duration::from_secs(seconds.unsigned_abs()));
                launch = client.create_launch_token(&app_token, &new).await;
            }
        }
        let launch = launch?;

        let segment = |text: String| {
            Segment::try_from(text).map_err(|error| Error::Unexpected(format!("an id {error}")))
        };
        let task = task.map_or_else(|| segment(format!("run-{}", launch.id)), Ok)?;
        let orchestrator = segment("lanyard-run".into())?;
        let registered =
            client.register_agent(launch.launch_token, orchestrator, task, new.allowed_scope).await?;
        if new.max_ttl.is_some_and(|asked| registered.token.expires_in < asked) {
            let lifetime = format_duration(registered.token.expires_in);
            eprint_line(format_args!("warning: this broker lets the token last only {lifetime}"));
        }
        if own_limit.is_some() {
            eprint_line(
                "warning: this broker would let the command renew its token past --ttl. \
                 `run` will try to end it then, if it is still running",
            );
        }
        let deadline = own_limit.and_then(|limit| SystemTime::now().checked_add(limit));
        Ok(Self { client, login, registered, deadline })
    }

    pub(crate) fn id(&self) -> &str {
        &self.registered.agent_id
    }

    /// The token that the command starts with.
    pub(crate) fn token(&self) -> &Secret {
        &self.registered.token.access_token
    }

    /// Ends the agent at `--ttl`, if that falls to this process. It never returns.
    pub(crate) async fn enforce_deadline(&self) -> Infallible {
        if let Some(deadline) = self.deadline {
            while let Ok(left) = deadline.duration_since(SystemTime::now()) {
                sleep(left.min(CLOCK_POLL_INTERVAL)).await;
            }
            // Any other failure is told by `release`, when the terminal is no longer the command's.
            while let Err(Error::Unreachable { .. }) = self.end().await {
                sleep(CLOCK_POLL_INTERVAL).await;
            }
        }
        std::future::pending().await
    }

    /// Ends the agent and all below it, and warns if it had ended already or could not be ended.
    pub(crate) async fn release(&self) {
        let fault = match timeout(RELEASE_TIMEOUT, self.end()).await {
            Ok(Ok(Some(CredentialState::Expired))) => {
                return eprint_line("warning: the token expired while the command ran. See --ttl");
            }
            Ok(Ok(Some(CredentialState::Revoked))) => {
                return eprint_line("warning: the token was revoked while the command ran");
            }
            Ok(Ok(_)) => return,
            Ok(Err(error)) => error.to_string(),
            Err(_) => "the broker did not answer".into(),
        };
        let id = self.id();
        eprint_line(escape_controls(format_args!(
            "warning: the token was not released: {fault}. Run `lanyard revoke agent {id}`"
        )));
    }

    /// Returns the state that the agent was in.
    async fn end(&self) -> Result<Option<CredentialState>, Error> {
        match self.client.release(self.token()).await {
            Err(error) if error.status() == Some(401) => {}
            outcome => return outcome.map(|()| Some(CredentialState::Live)),
        }
        // The token has ended, or the command renewed it. After a renewal, only the app can end the new token.
        let app_token = self.client.log_in_app(&self.login).await?.token.access_token;
        let id = credential_of_agent(self.id());
        let state = self.client.own_credential(&app_token, id).await?.credential.state.known();
        if state == Some(CredentialState::Live) {
            self.client
                .revoke_own(&app_token, &Revocation { level: Level::Token, target: id.into() })
                .await?;
        }
        Ok(state)
    }
}

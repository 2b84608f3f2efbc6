//! A small chain made through the real API, for the window's first run and for `lanyard demo`.

use std::fmt::Display;

use lanyard_policy::ScopeSet;

use crate::{Admin, Client, Error};
use lanyard_api::{
    AppLogin, AppStatus, DelegatedToken, Delegation, NewApp, NewLaunchToken, RegisteredAgent, Secret,
};

/// The sample app's name, by which it is found again.
pub const APP_NAME: &str = "Sample: reports";

const LIFETIME: Option<i64> = Some(3600);

/// What [`load`] made.
pub struct Sample {
    /// The agent that delegates.
    pub analyst: RegisteredAgent,
    /// The agent that it delegates to.
    pub summariser: RegisteredAgent,
    /// What the analyst handed to the summariser.
    pub delegated: DelegatedToken,
    /// The broker's words when the analyst tried to hand over more than it holds.
    pub refusal: String,
}

/// Registers an app and two agents, delegates from one to the other, and has a wider delegation refused.
pub async fn load(admin: &Admin) -> Result<Sample, Error> {
    remove(admin).await?;
    let ceiling = scopes(&["read:data:*", "write:logs:*", "write:reports:*"])?;
    let app = admin
        .register_app(&NewApp {
            name: valid(APP_NAME.parse())?,
            scopes: ceiling,
            token_ttl: None,
            rules: Default::default(),
        })
        .await?;
    let client = admin.client();
    let login = AppLogin { client_id: app.app.client_id, client_secret: app.client_secret };
    let app_token = client.log_in_app(&login).await?.token.access_token;

    let analyst = SampleAgent {
        name: "analyst",
        task: "sample-q4-close",
        allowed: &["read:data:*", "write:reports:*"],
        requested: &["read:data:customers", "write:reports:q4"],
    };
    let summariser = SampleAgent {
        name: "summariser",
        task: "sample-summary",
        allowed: &["write:logs:*"],
        requested: &["write:logs:summary"],
    };
    let analyst = analyst.register(client, &app_token).await?;
    let summariser = summariser.register(client, &app_token).await?;

    let handing = |scope| Delegation {
        delegate_to: summariser.agent_id.clone(),
        scope,
        ttl: LIFETIME,
        rules: Default::default(),
    };
    let source = &analyst.token.access_token;
    let delegated = client.delegate(source, &handing(scopes(&["read:data:customers"])?)).await?;
    let refusal = match client.delegate(source, &handing(scopes(&["read:data:*"])?)).await {
        Err(Error::Refused(problem)) if problem.status == 403 => problem.detail,
        Err(error) => return Err(error),
        Ok(_) => return Err(Error::Unexpected("it let an agent delegate more than it holds".into())),
    };
    Ok(Sample { analyst, summariser, delegated, refusal })
}

/// Deregisters the sample app, which ends all below it.
pub async fn remove(admin: &Admin) -> Result<(), Error> {
    let own = admin.info().await?.person.map(|person| person.id);
    for app in admin.list_apps().await?.apps {
        if app.name == APP_NAME && app.person_id == own && app.status != AppStatus::Inactive {
            admin.deregister_app(&app.app_id).await?;
        }
    }
    Ok(())
}

struct SampleAgent {
    name: &'static str,
    task: &'static str,
    allowed: &'static [&'static str],
    requested: &'static [&'static str],
}

impl SampleAgent {
    async fn register(&self, client: &Client, app_token: &Secret) -> Result<RegisteredAgent, Error> {
        let new = NewLaunchToken {
            agent_name: valid(self.name.parse())?,
            allowed_scope: scopes(self.allowed)?,
            max_ttl: LIFETIME,
            ttl: None,
            single_use: None,
            ends_in: None,
            run: None,
            app_id: None,
            rules: Default::default(),
        };
        let launch = client.create_launch_token(app_token, &new).await?;
        // A revoked task takes no more agents, so each sample has tasks of its own.
        let task = format!("{}-{:.4}", self.task, launch.id);
        client
            .register_agent(
                launch.launch_token,
                valid("sample".parse())?,
                valid(task.parse())?,
                scopes(self.requested)?,
            )
            .await
    }
}

fn scopes(texts: &[&str]) -> Result<ScopeSet, Error> {
    valid(ScopeSet::parse(texts))
}

fn valid<T>(parsed: Result<T, impl Display>) -> Result<T, Error> {
    parsed.map_err(|error| Error::Unsendable(error.to_string()))
}

//! `lanyard mcp`: runs the bridge, as part of a run, as a connected client's agent, or with the token in LANYARD_TOKEN.

use std::io::IsTerminal;
use std::path::PathBuf;

use lanyard_api::Secret;
use lanyard_connect::BridgeAgent;
use lanyard_connect::bridge::{Bridge, TokenSource, refuse_all};
use lanyard_policy::Gate;
use lanyard_proxy::{BridgeToken, RunFile};

use crate::environment;
use crate::error::CliError;
use crate::signals::stop_requested;

const HELP: &str = "\
Examples:
  lanyard mcp files --client claude-code

An MCP client runs this; `lanyard connect` writes the line for you. Inside
`lanyard run --proxy` or `--sandbox` it acts as the run's agent, even with --client.

Environment, without --client:
  LANYARD_URL      The broker [default: http://127.0.0.1:7311]
  LANYARD_TOKEN    An agent's token or an edit token
  LANYARD_CA_CERT  A file with the private CA that signed the broker's certificate";

#[derive(clap::Args)]
#[command(after_help = HELP)]
pub(crate) struct Arguments {
    /// The gate's name
    gate: Gate,
    /// Register as an agent of this connected client, such as claude-code
    #[arg(long)]
    client: Option<String>,
    /// Where `lanyard connect` kept the client's secret [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR", requires = "client")]
    data_dir: Option<PathBuf>,
}

/// A token that was handed over. Once it ends, there is no other.
struct FixedToken(Secret);

/// The tokens of an agent that renews itself.
struct AgentTokens(BridgeAgent);

/// A token that counts as the agent of the run that this process is in.
struct RunToken<'a>(&'a BridgeToken);

pub(crate) async fn run(Arguments { gate, client, data_dir }: Arguments) -> Result<(), CliError> {
    match RunFile::find() {
        // A token that the run did not give may be a narrower one, which was handed over on purpose.
        Ok(Some(run))
            if client.is_some() || environment::given("LANYARD_TOKEN")?.is_none_or(|it| run.gave(&it)) =>
        {
            return run_inside(&run, &gate).await;
        }
        Ok(_) => {}
        Err(error) => return refuse(error.to_string()).await,
    }
    let Some(client) = client else { return run_with_a_token(&gate).await };
    let agent = match BridgeAgent::open(&lanyard_server::data_dir(data_dir)?, &client, &gate) {
        Ok(agent) => agent,
        Err(error) => return refuse(error.to_string()).await,
    };
    let bridge = Bridge::new(agent.url(), agent.tls(), &gate, AgentTokens(agent.clone()))?;
    let stop_requested = stop_requested()?;
    tokio::select! {
        () = bridge.run() => {}
        () = stop_requested => {}
        _ = agent.keep_alive() => {}
    }
    agent.release().await;
    Ok(())
}

async fn run_inside(run: &RunFile, gate: &Gate) -> Result<(), CliError> {
    let token = BridgeToken::new(run, gate)?;
    let bridge = Bridge::new(&run.broker_url, &run.broker_tls, gate, RunToken(&token))?;
    let stop_requested = stop_requested()?;
    tokio::select! {
        () = bridge.run() => {}
        () = stop_requested => {}
        () = token.keep_alive() => {}
    }
    token.release().await;
    Ok(())
}

async fn refuse(cause: String) -> Result<(), CliError> {
    if !std::io::stdin().is_terminal() {
        refuse_all(&cause).await;
    }
    Err(CliError::Failed(cause))
}

async fn run_with_a_token(gate: &Gate) -> Result<(), CliError> {
    let url = environment::url()?;
    let token = environment::given("LANYARD_TOKEN")?
        .filter(|token| token.bytes().all(|byte| byte.is_ascii_graphic()));
    let token = token.ok_or_else(|| {
        CliError::Usage(
            "this needs a token. Set LANYARD_TOKEN to one, or run `lanyard connect` and pass --client".into(),
        )
    })?;
    lanyard_client::broker_url(&url).map_err(|error| CliError::Usage(format!("LANYARD_URL: {error}")))?;
    let bridge = Bridge::new(&url, &environment::tls().await?, gate, FixedToken(token.into()));
    let bridge = bridge.map_err(environment::client_error)?;
    let stop_requested = stop_requested()?;
    tokio::select! {
        () = bridge.run() => {}
        () = stop_requested => {}
    }
    bridge.end().await;
    Ok(())
}

impl TokenSource for FixedToken {
    async fn current(&self) -> Result<Secret, String> {
        Ok(self.0.clone())
    }

    async fn replace(&self, _: &Secret) -> Result<Secret, String> {
        Err("the token in LANYARD_TOKEN is invalid or no longer live. Ask your person for a new one".into())
    }
}

impl TokenSource for RunToken<'_> {
    async fn current(&self) -> Result<Secret, String> {
        self.0.current().await.map_err(|error| error.to_string())
    }

    /// There is another only if the token was renewed while the request was on its way.
    async fn replace(&self, refused: &Secret) -> Result<Secret, String> {
        Some(self.current().await?).filter(|token| token.expose() != refused.expose()).ok_or_else(|| {
            "this run is paused or has ended, or its bridge to this gate was revoked. Ask your person".into()
        })
    }
}

impl TokenSource for AgentTokens {
    async fn current(&self) -> Result<Secret, String> {
        self.0.token().await.map_err(|error| error.to_string())
    }

    async fn replace(&self, refused: &Secret) -> Result<Secret, String> {
        self.0.replace(refused).await.map_err(|error| error.to_string())
    }
}

//! `lanyard storage`: the S3 gateway's status, upstream and deny-list.

use clap::{Args, Subcommand};
use lanyard_api::OpenEnum::{Known, Unknown};
use lanyard_api::{
    DenyListFeed, DenyListStatus, GatewayState, NewUpstream, Secret, StorageHealth, StorageStatus,
    UnknownState, UpstreamBucket,
};
use serde_json::json;

use crate::error::CliError;
use crate::output::{print_facts, print_json};
use crate::secret_headers::read_headers;
use crate::terminal::{ask_secret, can_ask};
use crate::time::{format_duration, parse_seconds};
use crate::{admin, environment, token};

const EXAMPLES: &str = "\
Examples:
  lanyard storage status
  lanyard storage upstream set https://s3.example.com my-bucket
  lanyard storage token --user me";

const UPSTREAM_KEYS: &str = "\
The keys are read from LANYARD_UPSTREAM_ACCESS_KEY_ID and LANYARD_UPSTREAM_SECRET_ACCESS_KEY.
Without them, a terminal is asked. Temporary keys also need LANYARD_UPSTREAM_SESSION_TOKEN.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Make a storage token, as `lanyard token storage` does
    Token(token::StorageArguments),
    /// Show the gateway's address, its back end and its outside deny-list
    Status,
    /// Keep objects in one bucket of an S3-compatible service
    #[command(subcommand)]
    Upstream(UpstreamAction),
    /// Poll somebody else's feed of revoked tokens
    #[command(subcommand)]
    DenyList(DenyListAction),
}

#[derive(Subcommand)]
enum UpstreamAction {
    /// Use this bucket from now on, if it answers to the keys. No object is moved
    #[command(after_help = admin::help_after(UPSTREAM_KEYS))]
    Set {
        /// The service's URL, without the bucket
        endpoint: String,
        /// The bucket's name there
        bucket: String,
        /// The region to sign requests for
        #[arg(long, default_value = "us-east-1")]
        region: String,
    },
    /// Go back to the store in the data folder. No object is moved or deleted
    Remove,
}

#[derive(Subcommand)]
enum DenyListAction {
    /// Poll this feed. While it cannot be reached, fenced tokens cannot write
    Set {
        /// The feed's URL
        url: String,
        /// The time between polls, such as 10s or 5m [default: 30s]
        #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
        refresh: Option<i64>,
        /// A header whose value is asked for, or 'NAME: VALUE' with a {{secret:NAME}}. Repeat it for more
        #[arg(long = "header", value_name = "NAME")]
        headers: Vec<String>,
    },
    /// Stop polling, and forget what the feed held
    Remove,
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let status = match action {
        Action::Token(arguments) => return token::storage(arguments, json).await,
        Action::Status => admin::connect().await?.storage().await?,
        Action::Upstream(UpstreamAction::Set { endpoint, bucket, region }) => {
            let admin = admin::connect().await?;
            let new = NewUpstream {
                place: UpstreamBucket { endpoint, region, bucket },
                access_key_id: key("LANYARD_UPSTREAM_ACCESS_KEY_ID", "Access key id: ").await?,
                secret_access_key: key("LANYARD_UPSTREAM_SECRET_ACCESS_KEY", "Secret access key: ").await?,
                session_token: environment::given_secret("LANYARD_UPSTREAM_SESSION_TOKEN")?,
            };
            admin.set_upstream(&new).await?
        }
        Action::Upstream(UpstreamAction::Remove) => admin::connect().await?.remove_upstream().await?,
        Action::DenyList(DenyListAction::Set { url, refresh, headers }) => {
            // A value that is too large is sent anyway, since the broker's error names the limit.
            let refresh_seconds = refresh.map(|seconds| seconds.try_into().unwrap_or(u32::MAX));
            let admin = admin::connect().await?;
            let headers = Some(read_headers(&headers).await?).filter(|headers| !headers.is_empty());
            admin.set_deny_list(&DenyListFeed { endpoint: url, refresh_seconds, headers }).await?
        }
        Action::DenyList(DenyListAction::Remove) => admin::connect().await?.remove_deny_list().await?,
    };
    Ok(if json { print_json(json!(status)) } else { print_facts(describe(status)) }?)
}

fn describe(status: StorageStatus) -> Vec<(&'static str, String)> {
    let health = |health| match health {
        Known(StorageHealth::Unknown) => "not yet checked".into(),
        Known(StorageHealth::Healthy) => "healthy".into(),
        Known(StorageHealth::Failing { since, cause }) => {
            format!("failing since {}: {cause}", since.whole_second())
        }
        Unknown(UnknownState { state }) => state.to_string(),
    };
    let gateway = match status.gateway {
        Known(GatewayState::Listening { endpoint }) => endpoint,
        Known(GatewayState::NotListening { cause }) => format!("not listening: {cause}"),
        Unknown(UnknownState { state }) => state.to_string(),
    };
    let store = status.upstream.map_or_else(
        || "the data folder".into(),
        |upstream| format!("the bucket {} at {}", upstream.bucket, upstream.endpoint),
    );
    let feed = |list: DenyListStatus| {
        let every = format_duration(list.refresh_seconds.into());
        format!("{} every {every}, {} revoked, {}", list.endpoint, list.revoked, health(list.health))
    };
    let rows = [
        ("Gateway", gateway),
        ("Objects", format!("{store}, {}", health(status.health))),
        ("Deny-list", status.deny_list.map_or_else(|| "none".into(), feed)),
    ];
    let connections = status.connection_list.map(|list| ("Connections", feed(list)));
    rows.into_iter().chain(connections).collect()
}

/// Never an argument, which other users and the shell's history would see.
async fn key(name: &str, prompt: &'static str) -> Result<Secret, CliError> {
    match environment::given_secret(name)? {
        Some(key) => Ok(key),
        None if can_ask() => Ok(ask_secret(prompt).await?),
        None => Err(CliError::Usage(format!("set {name}, or run this on a terminal to be asked"))),
    }
}

use clap::{ArgGroup, Args, Subcommand};
use lanyard_client::Client;
use lanyard_client::api::{
    DenyListFeed, GatewayState, Name, NewStorageToken, NewUpstream, Secret, StorageHealth, StorageStatus,
    UpstreamBucket,
};
use lanyard_policy::storage::{BucketName, Perm};
use lanyard_server::variable;
use serde_json::json;

use crate::admin;
use crate::failure::Failure;
use crate::output::{inert, listed, show_columns, show_json};
use crate::remediation::seconds;
use crate::terminal::{ask_secret, can_ask, show, tell};

const TOKEN_EXAMPLES: &str = "\
Examples:
  lanyard storage token --perms read,list        As the agent whose token is in LANYARD_TOKEN
  lanyard storage token --user me --ttl 8h       As admin
  lanyard storage token --app APP_ID --owner     As admin, to read what that app's agents wrote";

const UPSTREAM_KEYS: &str = "\
The keys are read from LANYARD_UPSTREAM_ACCESS_KEY_ID and LANYARD_UPSTREAM_SECRET_ACCESS_KEY.
Without them, a terminal is asked.";

#[derive(Args)]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Make a storage token, and print it. An S3 client takes it as the access key JWT:<token>
    #[command(after_help = admin::help_after(TOKEN_EXAMPLES))]
    Token(Token),
    /// Show the gateway's address, its back end and its outside deny-list
    Status,
    /// Keep objects in one bucket of an S3-compatible service
    #[command(subcommand)]
    Upstream(UpstreamAction),
    /// Poll somebody else's feed of revoked tokens
    #[command(subcommand)]
    DenyList(DenyListAction),
}

#[derive(Args)]
#[command(group = ArgGroup::new("whose").args(["user", "app"]))]
struct Token {
    /// The bucket whose ai/ it opens [default: fula-ai-workspace]
    #[arg(long, conflicts_with = "owner")]
    bucket: Option<BucketName>,
    /// Any of read, write and list, with commas between [default: all]
    #[arg(long, value_delimiter = ',', value_parser = perm)]
    perms: Option<Vec<Perm>>,
    /// How long it lasts, such as 90s, 15m or 2h [default: 1h]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    ttl: Option<i64>,
    /// Its name in the tree
    #[arg(long)]
    label: Option<Name>,
    /// As admin: whose buckets, as any name or 64 hex digits
    #[arg(long)]
    user: Option<Name>,
    /// As admin: the buckets of this app's agents
    #[arg(long, value_name = "APP_ID")]
    app: Option<String>,
    /// As admin: no fence, so every key in all of those buckets
    #[arg(long, requires = "whose")]
    owner: bool,
}

#[derive(Subcommand)]
enum UpstreamAction {
    /// Use this bucket from now on, if it answers to the keys. No object is moved
    #[command(after_help = admin::help_after(UPSTREAM_KEYS))]
    Set {
        /// The service's URL, without the bucket
        endpoint: String,
        bucket: String,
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
        url: String,
        /// Seconds between polls [default: 30]
        #[arg(long, value_name = "SECONDS")]
        refresh: Option<u32>,
    },
    /// Stop polling, and forget what the feed held
    Remove,
}

pub async fn run(Arguments { action, json }: Arguments) -> Result<(), Failure> {
    let status = match action {
        Action::Token(token) => return make_token(token, json).await,
        Action::Status => admin::connect().await?.storage().await?,
        Action::Upstream(UpstreamAction::Set { endpoint, bucket, region }) => {
            let admin = admin::connect().await?;
            let new = NewUpstream {
                place: UpstreamBucket { endpoint, region, bucket },
                access_key_id: key("LANYARD_UPSTREAM_ACCESS_KEY_ID", "Access key id: ").await?,
                secret_access_key: key("LANYARD_UPSTREAM_SECRET_ACCESS_KEY", "Secret access key: ").await?,
            };
            admin.set_upstream(&new).await?
        }
        Action::Upstream(UpstreamAction::Remove) => admin::connect().await?.remove_upstream().await?,
        Action::DenyList(DenyListAction::Set { url, refresh }) => {
            admin::connect()
                .await?
                .set_deny_list(&DenyListFeed { endpoint: url, refresh_seconds: refresh })
                .await?
        }
        Action::DenyList(DenyListAction::Remove) => admin::connect().await?.remove_deny_list().await?,
    };
    Ok(if json { show_json(json!(status)) } else { show_columns(describe(status)) }?)
}

async fn make_token(
    Token { bucket, perms, ttl, label, user, app, owner }: Token,
    json: bool,
) -> Result<(), Failure> {
    let new = NewStorageToken { bucket, perms, ttl, label, user, app_id: app, owner: Some(owner) };
    let made = if new.user.is_some() || new.app_id.is_some() {
        admin::connect().await?.create_storage_token(&new).await?
    } else {
        let advice =
            "say whose buckets: give --user or --app as admin, or set LANYARD_TOKEN to an agent's token";
        let token = given("LANYARD_TOKEN")?.ok_or_else(|| Failure::Misused(advice.into()))?;
        let client =
            Client::new(&admin::url()?).map_err(|error| Failure::Misused(format!("LANYARD_URL: {error}")))?;
        client.create_storage_token(&token, &new).await?
    };
    if json {
        return Ok(show_json(json!(made))?);
    }
    let place = made
        .reach
        .bucket
        .map_or_else(|| "every bucket of its user's".into(), |bucket| format!("{bucket}/ai/"));
    tell(format_args!("For {} s this token may {} in {place}.", made.expires_in, listed(&made.perms)));
    match made.endpoint {
        Some(url) => tell(format_args!(
            "Use the endpoint {}, the access key JWT:<token> and any secret key.",
            inert(url)
        )),
        None => tell("The S3 gateway is not listening. `lanyard storage status` says why."),
    }
    Ok(show(inert(made.token.expose()))?)
}

fn describe(status: StorageStatus) -> [[String; 2]; 3] {
    let health = |health| match health {
        StorageHealth::Unknown => "not yet checked".into(),
        StorageHealth::Healthy => "healthy".into(),
        StorageHealth::Failing { since, cause } => format!("failing since {}: {cause}", since.whole_second()),
    };
    let gateway = match status.gateway {
        GatewayState::Listening { endpoint } => endpoint,
        GatewayState::NotListening { cause } => format!("not listening: {cause}"),
    };
    let store = status.upstream.map_or_else(
        || "the data folder".into(),
        |upstream| format!("the bucket {} at {}", upstream.bucket, upstream.endpoint),
    );
    let deny_list = status.deny_list.map_or_else(
        || "none".into(),
        |list| {
            format!(
                "{} every {} s, {} revoked, {}",
                list.endpoint,
                list.refresh_seconds,
                list.revoked,
                health(list.health)
            )
        },
    );
    [
        ("Gateway", gateway),
        ("Objects", format!("{store}, {}", health(status.health))),
        ("Deny-list", deny_list),
    ]
    .map(|(name, value)| [name.into(), value])
}

/// Never an argument, which other users and the shell's history would see.
async fn key(name: &str, prompt: &'static str) -> Result<Secret, Failure> {
    match given(name)? {
        Some(key) => Ok(key),
        None if can_ask() => Ok(ask_secret(prompt).await?),
        None => Err(Failure::Misused(format!("set {name}, or run this on a terminal to be asked"))),
    }
}

fn given(name: &str) -> Result<Option<Secret>, Failure> {
    Ok(variable(name)?.filter(|text| !text.trim().is_empty()).map(|text| text.trim().into()))
}

fn perm(text: &str) -> Result<Perm, &'static str> {
    text.trim().parse().map_err(|_| "write read, write or list")
}

//! `lanyard webhook`: posts chosen audit events to a chat channel.

mod add;

use clap::{Args, Subcommand};
use lanyard_api::{Segment, Time, Webhook};
use serde_json::json;

use crate::admin;
use crate::error::{CliError, or_lacks};
use crate::output::{comma_list, escape_controls, print_json, print_table};
use crate::terminal::{Progress, eprint_line};

/// What an older broker lacks.
const WEBHOOKS: &str = "webhooks";

const EXAMPLES: &str = "\
Examples:
  lanyard webhook add chat    Type its URL, unseen
  lanyard webhook test chat
  lanyard webhook list";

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
    /// Store a webhook. Its URL comes from a prompt or standard input, and nothing can read it back
    Add(add::Arguments),
    /// List the webhooks, and how the last post of each went
    List,
    /// Post a test message now. The exit code is 1 if it fails
    Test {
        /// The webhook's name
        name: String,
    },
    /// Remove a webhook
    Remove {
        /// The webhook's name
        name: String,
    },
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let result = match action {
        Action::List => return list(json).await,
        Action::Test { name } => return test(&parse_name(&name)?, json).await,
        Action::Add(arguments) => json!(add::run(arguments).await?),
        Action::Remove { name } => {
            let name = parse_name(&name)?;
            admin::connect().await?.remove_webhook(&name).await.map_err(or_lacks(WEBHOOKS))?;
            eprint_line(format_args!("Removed the webhook {name}."));
            json!({ "removed": name })
        }
    };
    if json {
        print_json(result)?;
    }
    Ok(())
}

/// Checked here, since clap's error would quote a URL that was typed in its place.
fn parse_name(name: &str) -> Result<Segment, CliError> {
    name.parse().map_err(|_| {
        CliError::Usage(
            "a webhook's name is 1 to 256 letters, digits, '.', '-' or '_'. It is not its URL".into(),
        )
    })
}

async fn list(json: bool) -> Result<(), CliError> {
    let list = admin::connect().await?.webhooks().await.map_err(or_lacks(WEBHOOKS))?;
    if json {
        return Ok(print_json(list)?);
    }
    let row = |Webhook { name, host, header_names, events, last_tried_at, last_error }| {
        let last_post = match (last_tried_at.map(Time::whole_second), last_error) {
            (None, _) => "-".into(),
            (Some(at), None) => format!("{at} ok"),
            (Some(at), Some(error)) => format!("{at} failed: {error}"),
        };
        [name, host, comma_list(header_names), comma_list(events.iter().map(|event| event.name())), last_post]
    };
    let head = ["NAME", "HOST", "HEADERS", "EVENTS", "LAST POST"];
    let if_empty = "There are no webhooks. Add one with `lanyard webhook add`.";
    Ok(print_table(head, list.webhooks.into_iter().map(row), if_empty)?)
}

async fn test(name: &Segment, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let tested = {
        let _progress = Progress::start("Posting");
        admin.test_webhook(name).await.map_err(or_lacks(WEBHOOKS))?
    };
    let shown = if json { print_json(&tested) } else { Ok(()) };
    // Checked before `shown`, since a closed pipe would exit with 0.
    if let Some(error) = tested.last_error {
        return Err(CliError::Failed(format!(
            "the post to {} failed: {error}. To change its URL, run `lanyard webhook add {name} --replace`",
            tested.host
        )));
    }
    eprint_line(format_args!("Posted a test message to {}.", escape_controls(tested.host)));
    Ok(shown?)
}

//! `lanyard secret`: the real keys that gates use.

use clap::{Args, Subcommand};
use lanyard_api::{Secret, SecretValue, Segment, secret_reference};
use serde_json::json;

use crate::admin;
use crate::error::CliError;
use crate::input::{STANDARD_INPUT, read_text};
use crate::output::{comma_list, print_json, print_table};
use crate::terminal::{ask_secret, eprint_line, is_stdin_terminal};

const EXAMPLES: &str = "\
Examples:
  lanyard secret set github                Type the value, unseen
  lanyard secret set github < token.txt    Read it from standard input
  lanyard secret list";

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
    /// Store or replace a secret, from standard input or a prompt. Nothing can read it back
    #[command(after_help = EXAMPLES)]
    Set {
        /// Letters, digits, '.', '-' and '_'. A gate refers to it as {{secret:NAME}}
        name: String,
    },
    /// List the secrets, and the gates that use each
    List,
    /// Delete a secret. A gate that needs it fails until it is set again
    Remove {
        /// The secret's name
        name: Segment,
    },
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    match action {
        Action::Set { name } => set(&name, json).await,
        Action::List => list(json).await,
        Action::Remove { name } => remove(&name.to_string(), json).await,
    }
}

async fn set(name: &str, json: bool) -> Result<(), CliError> {
    // Checked here, since clap's error would quote a `name=value` typed by mistake.
    name.parse::<Segment>().map_err(|_| {
        CliError::Usage("a secret's name is 1 to 256 letters, digits, '.', '-' or '_', with no value".into())
    })?;
    let admin = admin::connect().await?;
    let value = if is_stdin_terminal() {
        ask_secret("Value: ").await?
    } else {
        Secret::from(read_text(STANDARD_INPUT.as_ref()).await?.expose().trim_end_matches(['\r', '\n']))
    };
    let stored = admin.save_secret(name, SecretValue { value }).await?;
    eprint_line(format_args!("Stored the secret {name}. A gate refers to it as {}.", secret_reference(name)));
    if json {
        print_json(json!(stored))?;
    }
    Ok(())
}

async fn list(json: bool) -> Result<(), CliError> {
    let list = admin::connect().await?.secrets().await?;
    if json {
        return Ok(print_json(json!(list))?);
    }
    let rows = list.secrets.into_iter();
    let rows = rows.map(|secret| {
        [secret.name, secret.updated_at.whole_second().to_string(), comma_list(secret.used_by)]
    });
    Ok(print_table(
        ["NAME", "UPDATED", "USED BY"],
        rows,
        "No secrets are stored. Add one with `lanyard secret set`.",
    )?)
}

async fn remove(name: &str, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let secret = admin.secrets().await?.secrets.into_iter().find(|secret| secret.name == name);
    admin.remove_secret(name).await?;
    eprint_line(format_args!("Removed the secret {name}."));
    for gate in secret.iter().flat_map(|secret| &secret.used_by) {
        eprint_line(format_args!("The gate {gate} needs it, and fails until it is set again."));
    }
    if json {
        print_json(json!({ "removed": name }))?;
    }
    Ok(())
}

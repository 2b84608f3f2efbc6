//! `lanyard secret`: the real keys that gates use.

mod import;
mod set;
mod view;
pub(crate) mod wording;

use clap::{Args, Subcommand};
use lanyard_api::{Segment, StoredSecret};
use lanyard_client::Admin;
use serde_json::json;

use crate::admin;
use crate::confirm::require_yes;
use crate::error::CliError;
use crate::output::{comma_list, print_json};
use crate::terminal::{Progress, can_ask, eprint_line};

const EXAMPLES: &str = "\
Examples:
  lanyard secret set github                Type the value, unseen
  lanyard secret set github < token.txt    Read it from standard input
  lanyard secret set github -- gh auth token
  lanyard secret update github --expires 2030-01-31 --note 'From Settings, Tokens'
  lanyard secret list
  lanyard secret rollback github";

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
    /// Store or replace a secret, from standard input, a prompt or a command. It is tried first where a gate has a probe
    #[command(after_help = EXAMPLES)]
    Set(set::SetArguments),
    /// Change a secret's note or expiry, and keep its value
    Update(set::UpdateArguments),
    /// Move the keys of a .env file into the vault
    Import(import::Arguments),
    /// List the secrets, with those that need attention first
    List,
    /// Show where a secret stands, how it is doing, and the live credentials that can cause it to be used
    Show {
        /// The secret's name
        name: Segment,
    },
    /// Run a secret's command anew, and try its value with the probe of each gate that uses it
    Probe {
        /// The secret's name
        name: Segment,
    },
    /// Bring back the value before, which is kept for 7 days
    Rollback {
        /// The secret's name
        name: Segment,
    },
    /// Erase a secret and the value before it. A gate that needs it fails until it is set again
    Remove {
        /// The secret's name
        name: Segment,
        /// Do not ask on a terminal, even if it is in use
        #[arg(long, short)]
        yes: bool,
    },
    /// List the commands that get a key from common password managers
    Presets,
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let changed = match action {
        Action::Set(arguments) => set::set(arguments).await?,
        Action::Update(arguments) => set::update(arguments).await?,
        Action::Probe { name } => probe(&name).await?,
        Action::Rollback { name } => roll_back(&name).await?,
        Action::Import(arguments) => return import::run(arguments, json).await,
        Action::List => return view::list(json).await,
        Action::Show { name } => return view::show(&name.to_string(), json).await,
        Action::Presets => return view::presets(json).await,
        Action::Remove { name, yes } => return remove(&name.to_string(), yes, json).await,
    };
    if json {
        print_json(json!(changed))?;
    }
    Ok(())
}

async fn find(admin: &Admin, name: &str) -> Result<Option<StoredSecret>, CliError> {
    Ok(admin.secrets().await?.secrets.into_iter().find(|secret| secret.name == name))
}

async fn probe(name: &Segment) -> Result<StoredSecret, CliError> {
    let admin = admin::connect().await?;
    let secret = {
        let _progress = Progress::start("Trying it");
        admin.probe_secret(name).await?
    };
    eprint_line(wording::trial(&secret));
    Ok(secret)
}

async fn roll_back(name: &Segment) -> Result<StoredSecret, CliError> {
    let secret = admin::connect().await?.roll_back_secret(name).await?;
    eprint_line(format_args!(
        "Brought back the value of {name} that was stored at {}{}. Roll back again to undo this.",
        secret.updated_at.whole_second(),
        if secret.releasable { ", which is releasable" } else { "" }
    ));
    Ok(secret)
}

/// A script is not asked, and so needs no `--yes`.
async fn remove(name: &str, yes: bool, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let users = find(&admin, name).await?.as_ref().map(wording::users).unwrap_or_default();
    if !users.is_empty() && can_ask() {
        require_yes(yes, &format!("{name} is used by the {}. Erase it?", comma_list(&users))).await?;
    }
    admin.remove_secret(name).await?;
    eprint_line(format_args!("Removed the secret {name}."));
    for user in users {
        eprint_line(format_args!("The {user} needs it, and fails until it is set again."));
    }
    if json {
        print_json(json!({ "removed": name }))?;
    }
    Ok(())
}

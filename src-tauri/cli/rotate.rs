//! `lanyard rotate`: replaces the signing key, the admin secret, an app's secret or the passphrase.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use lanyard_api::{KeyRotation, MasterKeyHome, PassphraseChange, passphrase_warning};
use serde_json::json;

use crate::confirm::require_yes;
use crate::error::CliError;
use crate::output::{escape_controls, print_json, print_new_secret};
use crate::passphrase::{PassphraseReader, PassphraseSource};
use crate::terminal::eprint_line;
use crate::{admin, app};

const EXAMPLES: &str = "\
Examples:
  lanyard rotate signing-key                 Live tokens last until they expire
  lanyard rotate signing-key --end-tokens    They all end now
  lanyard rotate app-secret reports > reports.secret
  lanyard rotate passphrase";

const PASSPHRASE_HELP: &str = "\
Each passphrase comes from its file, or else from LANYARD_PASSPHRASE and LANYARD_NEW_PASSPHRASE, or else
from a prompt or a line of standard input: first the current one, then the new.";

const CURRENT: PassphraseSource = PassphraseSource {
    variable: "LANYARD_PASSPHRASE",
    flag: "--passphrase-file",
    prompt: "Current passphrase: ",
    is_new: false,
};

const NEW: PassphraseSource = PassphraseSource {
    variable: "LANYARD_NEW_PASSPHRASE",
    flag: "--new-passphrase-file",
    prompt: "New passphrase: ",
    is_new: true,
};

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
    /// Sign with a new key from now on
    SigningKey {
        /// Drop the old keys and end every credential now, as after a leak. Apps stay registered
        #[arg(long)]
        end_tokens: bool,
        /// Go ahead without asking
        #[arg(long, short)]
        yes: bool,
    },
    /// Replace the admin secret, and print the new one. The owner's sign-ins end
    AdminSecret,
    /// Replace an app's secret, and print the new one. The launch tokens that it made end, and its agents run on
    AppSecret {
        /// The app's name or id
        app: String,
    },
    /// Change the passphrase of the broker's data folder
    #[command(after_help = PASSPHRASE_HELP)]
    Passphrase {
        /// Read the current passphrase from this file, or - for standard input
        #[arg(long, value_name = "FILE")]
        passphrase_file: Option<PathBuf>,
        /// Read the new passphrase from this file, or - for standard input
        #[arg(long, value_name = "FILE")]
        new_passphrase_file: Option<PathBuf>,
    },
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    match action {
        Action::SigningKey { end_tokens, yes } => signing_key(end_tokens, yes, json).await,
        Action::AdminSecret => admin_secret(json).await,
        Action::AppSecret { app } => app_secret(&app, json).await,
        Action::Passphrase { passphrase_file, new_passphrase_file } => {
            passphrase(passphrase_file.as_deref(), new_passphrase_file.as_deref(), json).await
        }
    }
}

async fn signing_key(end_tokens: bool, yes: bool, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    if end_tokens {
        require_yes(yes, "End every live credential?").await?;
    }
    let rotated = admin.rotate_signing_key(KeyRotation { end_tokens }).await?;
    eprint_line(format_args!("The signing key is now {}.", escape_controls(&rotated.kid)));
    match rotated.previous_until {
        Some(until) => {
            eprint_line(format_args!("The old key is trusted until its last token expires, at {until}."))
        }
        None => eprint_line(format_args!("The old key is dropped. Credentials ended: {}.", rotated.count)),
    }
    if json {
        print_json(json!(rotated))?;
    }
    Ok(())
}

async fn admin_secret(json: bool) -> Result<(), CliError> {
    let made = admin::connect().await?.make_admin_secret().await?;
    eprint_line("This is the new admin secret. It is shown this once, so keep it somewhere safe:");
    let remedy = "Make another in the window, or restart the broker with LANYARD_ADMIN_SECRET set";
    print_new_secret(&made.secret, json.then(|| json!(made)), remedy)
}

async fn app_secret(app: &str, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let rotated = admin.rotate_app_secret(&app::find(&admin, app).await?.app_id).await?;
    eprint_line(format_args!(
        "This is the new secret of {}. It is shown this once:",
        escape_controls(&rotated.app.name)
    ));
    print_new_secret(&rotated.client_secret, json.then(|| json!(rotated)), "Rotate it again")
}

async fn passphrase(current: Option<&Path>, new: Option<&Path>, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    if admin.info().await?.master_key == MasterKeyHome::Keyring {
        return Err(CliError::Failed("this data folder has no passphrase: its key is in the keyring".into()));
    }
    let mut passphrases = PassphraseReader::default();
    let current = passphrases.read(&CURRENT, current).await?;
    let new = passphrases.read(&NEW, new).await?;
    if let Some(warning) = passphrase_warning(&new) {
        eprint_line(format_args!("warning: {warning}"));
    }
    admin.change_passphrase(&PassphraseChange { current, new }).await?;
    eprint_line("The passphrase is changed. If LANYARD_PASSPHRASE starts this broker, change that too.");
    if json {
        print_json(json!({ "rotated": "passphrase" }))?;
    }
    Ok(())
}

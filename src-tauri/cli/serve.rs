//! `lanyard serve`: runs a broker until it is told to stop.

use lanyard_broker::{OpenError, VaultError};
use lanyard_server::{Flags, Running, Settings, StartError};

use crate::error::CliError;
use crate::output::print_new_secret;
use crate::passphrase::choose_for_folder;
use crate::signals::stop_requested;
use crate::terminal::{ask_secret, eprint_line, is_stdin_terminal};

pub(crate) const HELP: &str = "\
Examples:
  lanyard serve
  lanyard serve --data-dir /var/lib/lanyard --listen 127.0.0.1:8080

Environment:
  LANYARD_ADMIN_SECRET  The admin secret. Without it, the first start makes one and prints it.
  LANYARD_PASSPHRASE    Protects the data folder, in place of the system keyring
  LANYARD_TLS_CERT      A PEM certificate. With LANYARD_TLS_KEY, it lets the broker leave loopback.";

pub(crate) async fn run(flags: Flags) -> Result<(), CliError> {
    let is_dev = flags.dev;
    let running = start(Settings::load(flags)?).await?;
    let outcome = announce_and_wait(&running, is_dev).await;
    running.stop().await;
    outcome
}

async fn announce_and_wait(running: &Running, is_dev: bool) -> Result<(), CliError> {
    let stop_requested = stop_requested()?;
    if let Some(secret) =
        running.make_first_admin_secret().await.map_err(|refusal| CliError::Failed(refusal.detail))?
    {
        eprint_line("This is the new admin secret. It is shown this once, so keep it somewhere safe:");
        print_new_secret(&secret, None, "Set an admin secret in LANYARD_ADMIN_SECRET")?;
    }
    if is_dev {
        eprint_line("Development mode: *:*:* covers every task scope, and launch tokens need no app.");
    }
    if let Some(url) = running.s3_url() {
        eprint_line(format_args!("The S3 gateway is listening on {url}"));
    }
    eprint_line(format_args!("Lanyard is listening on {}", running.url()));
    stop_requested.await;
    Ok(())
}

/// Starts the broker, and asks for a passphrase if it needs one and a person is there.
async fn start(mut settings: Settings) -> Result<Running, CliError> {
    settings.passphrase = Some(match lanyard_server::start(&settings).await {
        Err(StartError::Open(OpenError::Vault(VaultError::PassphraseNeeded))) if is_stdin_terminal() => {
            ask_secret("Passphrase: ").await?
        }
        Err(StartError::Open(OpenError::Vault(VaultError::NoKeyring(_)))) if is_stdin_terminal() => {
            choose_for_folder().await?
        }
        outcome => return Ok(outcome?),
    });
    Ok(lanyard_server::start(&settings).await?)
}

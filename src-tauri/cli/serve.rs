use lanyard_broker::{OpenError, VaultError};
use lanyard_server::{Flags, Running, Settings, StartError};

use crate::failure::Failure;
use crate::output::show_once;
use crate::passphrase::choose_for_folder;
use crate::terminal::{ask_secret, is_input_typed, tell};

pub const HELP: &str = "\
Examples:
  lanyard serve
  lanyard serve --data-dir /var/lib/lanyard --listen 127.0.0.1:8080

Environment:
  LANYARD_ADMIN_SECRET  The admin secret. Without it, the first start makes one and prints it.
  LANYARD_PASSPHRASE    Protects the data folder, in place of the system keyring
  LANYARD_TLS_CERT      A PEM certificate. With LANYARD_TLS_KEY, it lets the broker leave loopback.";

pub async fn run(flags: Flags) -> Result<(), Failure> {
    let is_dev = flags.dev;
    let running = start(Settings::load(flags)?).await?;
    let outcome = announce_and_wait(&running, is_dev).await;
    running.stop().await;
    outcome
}

async fn announce_and_wait(running: &Running, is_dev: bool) -> Result<(), Failure> {
    let stop_requested = stop_requested()?;
    if let Some(secret) =
        running.make_first_admin_secret().await.map_err(|refusal| Failure::Failed(refusal.detail))?
    {
        tell("This is the new admin secret. It is shown this once, so keep it somewhere safe:");
        show_once(&secret, None, "Set an admin secret in LANYARD_ADMIN_SECRET")?;
    }
    if is_dev {
        tell("Development mode: *:*:* covers every task scope, and launch tokens need no app.");
    }
    if let Some(url) = running.s3_url() {
        tell(format_args!("The S3 gateway is listening on {url}"));
    }
    tell(format_args!("Lanyard is listening on {}", running.url()));
    stop_requested.await;
    Ok(())
}

/// Starts the broker, and asks for a passphrase if it needs one and a person is there.
async fn start(mut settings: Settings) -> Result<Running, Failure> {
    settings.passphrase = Some(match lanyard_server::start(&settings).await {
        Err(StartError::Open(OpenError::Vault(VaultError::PassphraseNeeded))) if is_input_typed() => {
            ask_secret("Passphrase: ").await?
        }
        Err(StartError::Open(OpenError::Vault(VaultError::NoKeyring(_)))) if is_input_typed() => {
            choose_for_folder().await?
        }
        outcome => return Ok(outcome?),
    });
    Ok(lanyard_server::start(&settings).await?)
}

#[cfg(unix)]
pub fn stop_requested() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(windows)]
pub fn stop_requested() -> std::io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}

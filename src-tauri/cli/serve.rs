use lanyard_broker::{OpenError, VaultError};
use lanyard_client::api::Secret;
use lanyard_server::{Flags, Running, Settings, StartError};

use crate::failure::Failure;
use crate::terminal::{ask_secret, can_ask, show, tell};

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
        show(secret.expose()).map_err(|error| {
            Failure::Failed(format!(
                "the admin secret could not be shown ({error}). Set one in LANYARD_ADMIN_SECRET"
            ))
        })?;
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
        Err(StartError::Open(OpenError::Vault(VaultError::PassphraseNeeded))) if can_ask() => {
            ask_secret("Passphrase: ").await?
        }
        Err(StartError::Open(OpenError::Vault(VaultError::NoKeyring(_)))) if can_ask() => {
            choose_passphrase().await?
        }
        outcome => return Ok(outcome?),
    });
    Ok(lanyard_server::start(&settings).await?)
}

async fn choose_passphrase() -> Result<Secret, Failure> {
    tell(
        "No system keyring was found, so a passphrase will protect this data folder. It cannot be recovered.",
    );
    let chosen = ask_secret("New passphrase: ").await?;
    if chosen.expose().trim().is_empty() {
        return Err(Failure::Failed("the passphrase is empty, so no vault was made. Start again".into()));
    }
    if chosen.expose() != ask_secret("The same passphrase again: ").await?.expose() {
        return Err(Failure::Failed("the two passphrases differ, so no vault was made. Start again".into()));
    }
    Ok(chosen)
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

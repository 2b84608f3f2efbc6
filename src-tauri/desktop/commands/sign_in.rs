//! Signs a gate in by OAuth. The tokens go from the provider to the broker, and never pass through the window.

use lanyard_client::Login;
use lanyard_policy::Gate;
use tauri::State;
use tauri::ipc::Channel;
use tokio::sync::watch;

use super::{BrokersState, CommandResult};

/// Ends the sign-in that is waiting. There is at most one.
#[derive(Default)]
pub(crate) struct SignInCanceller(watch::Sender<()>);

/// Opens the browser, sends `address` the page that it shows, and waits. False if it was cancelled.
#[tauri::command]
pub(crate) async fn sign_in(
    brokers: BrokersState<'_>,
    canceller: State<'_, SignInCanceller>,
    name: Gate,
    address: Channel<String>,
) -> CommandResult<bool> {
    canceller.0.send_replace(());
    let mut cancelled = canceller.0.subscribe();
    let signing_in = async {
        let admin = brokers.admin().await?;
        let login = Login::start(&admin, &name).await?;
        login.open_browser();
        // It fails only if the page has gone.
        let _ = address.send(login.url().into());
        login.finish(&admin).await?;
        Ok(true)
    };
    tokio::select! {
        outcome = signing_in => outcome,
        _ = cancelled.changed() => Ok(false),
    }
}

#[tauri::command]
pub(crate) async fn cancel_sign_in(canceller: State<'_, SignInCanceller>) -> CommandResult<()> {
    canceller.0.send_replace(());
    Ok(())
}

//! Follows this computer's broker, to update the tray and to send notifications.

use std::time::Duration;

use lanyard_api::{AppStatus, Change, EventType};
use lanyard_client::{Admin, Error};

use super::{Tray, TrayState};
use crate::changes::Changes;
use crate::embedded::EmbeddedBroker;
use crate::notifications::{Notifier, changes_key_state};

const BATCH_DELAY: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(1);

pub(crate) async fn run(broker: &EmbeddedBroker, tray: &Tray, notifier: Notifier) {
    loop {
        // A stream ends cleanly when its admin token expires or the broker stops. Either way a new one is opened.
        let followed = match broker.session().await {
            Ok(session) => follow(&session.admin, tray, &notifier).await.is_ok(),
            Err(_) => false,
        };
        if !followed {
            notifier.notify_requests(&[]);
            tray.show(TrayState::default()).await;
        }
        tokio::time::sleep(if followed { BATCH_DELAY } else { RETRY }).await;
    }
}

async fn follow(admin: &Admin, tray: &Tray, notifier: &Notifier) -> Result<(), Error> {
    // A stream starts with the switch's state, which triggers the first update.
    let mut changes = Changes::open(admin, None).await?;
    notifier.notify_keys(&admin.secrets().await?.secrets);
    while let Some(batch) = changes.next_batch().await? {
        if batch.iter().any(|(_, change)| changes_key_state(change)) {
            notifier.notify_keys(&admin.secrets().await?.secrets);
        }
        if batch.iter().any(|(_, change)| affects_tray(change)) {
            let (switch, waiting) = (admin.remediation().await?, admin.requests().await?.requests);
            notifier.notify_requests(&waiting);
            let mut apps = admin.list_apps().await?.apps;
            apps.retain(|app| app.status == AppStatus::Active);
            tray.show(TrayState { switch: Some(switch), waiting, apps }).await;
        }
        tokio::time::sleep(BATCH_DELAY).await;
    }
    Ok(())
}

fn affects_tray(change: &Change) -> bool {
    use EventType::*;
    match change {
        Change::Remediation(_) => true,
        Change::Audit(event) => event.record.event_type.is_any_of(&[
            ApprovalRequested,
            ApprovalGranted,
            ApprovalDenied,
            ApprovalKept,
            ApprovalLapsed,
            AppRegistered,
            AppDeregistered,
            AppPaused,
            AppResumed,
            PersonRemoved,
        ]),
        Change::Credential(_) => false,
    }
}

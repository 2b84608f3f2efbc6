//! Holds a new secret outside the page, and copies it to the clipboard. A new secret leaves this process in no other
//! way.

use std::time::Duration;

use lanyard_api::{Secret, Time};
use serde::Serialize;
use tokio::sync::Mutex;
use ts_rs::TS;

use crate::clipboard::{SECONDS_KEPT, SecretClipboard};
use crate::command_error::CommandError;
use crate::snippet::{SecretPurpose, SnippetFormat};

/// Fixed, so that it reveals nothing of the secret, not even its length.
const MASK: &str = "••••••••••••••••";
const EXIT_TIMEOUT: Duration = Duration::from_secs(2);

/// Holds the secret that was made last, for as long as its dialog is open.
#[derive(Default)]
pub(crate) struct SecretHolder {
    held: Mutex<Option<(SecretPurpose, Secret)>>,
    clipboard: SecretClipboard,
}

/// All that the page learns of a new secret.
#[derive(Serialize, TS)]
pub(crate) struct HeldSecret {
    /// Its node in the tree, if it has one.
    id: Option<String>,
    formats: Vec<SnippetFormat>,
}

#[derive(Serialize, TS)]
pub(crate) struct CopiedSnippet {
    /// What is on the clipboard, with a mask in the secret's place.
    masked: String,
    clears_at: Time,
}

impl SecretHolder {
    pub(crate) async fn hold(
        &self,
        id: Option<String>,
        purpose: SecretPurpose,
        secret: Secret,
    ) -> HeldSecret {
        let formats = purpose.formats();
        *self.held.lock().await = Some((purpose, secret));
        HeldSecret { id, formats }
    }

    pub(crate) async fn copy(&self, format: SnippetFormat, url: &str) -> Result<CopiedSnippet, CommandError> {
        let held = self.held.lock().await;
        let (purpose, secret) =
            held.as_ref().ok_or_else(|| CommandError::new("it is no longer held; make another"))?;
        let snippet = |secret| {
            purpose.snippet(format, url, secret).ok_or_else(|| CommandError::new("it has no such format"))
        };
        let copying = self.clipboard.copy(snippet(secret.expose())?.into());
        copying
            .await
            .map_err(|error| CommandError::new(format!("the clipboard did not take it: {error}")))?;
        Ok(CopiedSnippet { masked: snippet(MASK)?, clears_at: Time::now().plus_seconds(SECONDS_KEPT.into()) })
    }

    pub(crate) async fn forget(&self) {
        self.held.lock().await.take();
    }

    pub(crate) async fn clear_clipboard(&self) {
        if tokio::time::timeout(EXIT_TIMEOUT, self.clipboard.clear()).await.is_err() {
            tracing::warn!("the clipboard did not answer, and may still hold a secret");
        }
    }
}

//! The system clipboard, for secrets. Its calls can block, so it has a thread of its own.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

#[cfg(target_os = "macos")]
use arboard::SetExtApple;
#[cfg(not(any(target_os = "macos", windows)))]
use arboard::SetExtLinux;
#[cfg(windows)]
use arboard::SetExtWindows;
use arboard::{Clipboard, Error};
use lanyard_api::Secret;
use tokio::sync::oneshot;

pub(crate) const SECONDS_KEPT: u8 = 60;

pub(crate) struct SecretClipboard(Sender<ClipboardCommand>);

/// A secret to copy, or None to clear the last one.
struct ClipboardCommand(Option<Secret>, oneshot::Sender<Result<(), Error>>);

/// The connection stays open while the secret is on the clipboard, since on X11 and Wayland it serves each paste.
struct CopiedSecret(Clipboard, Secret);

impl Default for SecretClipboard {
    fn default() -> Self {
        let (sender, commands) = mpsc::channel();
        std::thread::spawn(move || serve(&commands));
        Self(sender)
    }
}

impl SecretClipboard {
    /// Copies `secret`, and clears it after [`SECONDS_KEPT`].
    pub(crate) async fn copy(&self, secret: Secret) -> Result<(), Error> {
        self.send(Some(secret)).await
    }

    pub(crate) async fn clear(&self) -> Result<(), Error> {
        self.send(None).await
    }

    async fn send(&self, secret: Option<Secret>) -> Result<(), Error> {
        let (done, outcome) = oneshot::channel();
        self.0.send(ClipboardCommand(secret, done)).map_err(|_| Error::ClipboardNotSupported)?;
        outcome.await.map_err(|_| Error::ClipboardNotSupported)?
    }
}

fn serve(commands: &Receiver<ClipboardCommand>) {
    let mut copied: Option<CopiedSecret> = None;
    loop {
        let (outcome, done) = match commands.recv_timeout(Duration::from_secs(SECONDS_KEPT.into())) {
            Ok(ClipboardCommand(Some(secret), done)) => {
                (CopiedSecret::new(secret).map(|new| copied = Some(new)), Some(done))
            }
            Ok(ClipboardCommand(None, done)) => (clear(&mut copied), Some(done)),
            Err(RecvTimeoutError::Timeout) => (clear(&mut copied), None),
            Err(RecvTimeoutError::Disconnected) => return,
        };
        if let Err(error) = &outcome {
            tracing::warn!("the clipboard failed: {error}");
        }
        if let Some(done) = done {
            done.send(outcome).ok();
        }
    }
}

impl CopiedSecret {
    fn new(secret: Secret) -> Result<Self, Error> {
        let mut clipboard = Clipboard::new()?;
        let set = clipboard.set().exclude_from_history();
        #[cfg(windows)]
        let set = set.exclude_from_cloud().exclude_from_monitoring();
        set.text(secret.expose())?;
        Ok(Self(clipboard, secret))
    }
}

/// Clears the clipboard if it still holds the secret. After a failure the secret is remembered, for another try.
fn clear(copied: &mut Option<CopiedSecret>) -> Result<(), Error> {
    let Some(CopiedSecret(clipboard, secret)) = copied else { return Ok(()) };
    match clipboard.get_text().map(Secret::from) {
        Ok(there) if there.expose() == secret.expose() => clipboard.clear()?,
        Ok(_) | Err(Error::ContentNotAvailable | Error::ConversionFailure) => {}
        Err(error) => return Err(error),
    }
    *copied = None;
    Ok(())
}

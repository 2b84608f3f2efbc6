//! The system clipboard, for secrets. Its calls can block, so it has a thread of its own.

#[cfg(target_os = "linux")]
mod through_gtk;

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

/// Clears the clipboard if it still holds the secret that was copied.
type ClearSecret = Box<dyn FnMut() -> Result<(), Error>>;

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
    let mut copied: Option<ClearSecret> = None;
    loop {
        let (outcome, done) = match commands.recv_timeout(Duration::from_secs(SECONDS_KEPT.into())) {
            Ok(ClipboardCommand(Some(secret), done)) => {
                (copy(secret).map(|new| copied = Some(new)), Some(done))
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

fn copy(secret: Secret) -> Result<ClearSecret, Error> {
    let mut clipboard = match Clipboard::new() {
        #[cfg(target_os = "linux")]
        Err(_) => return through_gtk::copy(secret),
        opened => opened?,
    };
    let set = clipboard.set().exclude_from_history();
    #[cfg(windows)]
    let set = set.exclude_from_cloud().exclude_from_monitoring();
    set.text(secret.expose())?;
    // The connection stays open meanwhile, since on X11 and Wayland it serves each paste.
    Ok(Box::new(move || match clipboard.get_text().map(Secret::from) {
        Ok(there) if there.expose() == secret.expose() => clipboard.clear(),
        Ok(_) | Err(Error::ContentNotAvailable | Error::ConversionFailure) => Ok(()),
        Err(error) => Err(error),
    }))
}

/// After a failure the secret is remembered, for another try.
fn clear(copied: &mut Option<ClearSecret>) -> Result<(), Error> {
    copied.as_mut().map_or(Ok(()), |clear| clear())?;
    *copied = None;
    Ok(())
}

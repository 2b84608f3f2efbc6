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

pub const SECONDS_KEPT: u8 = 60;

pub struct SecretClipboard(Sender<Order>);

/// A secret to copy, or with none the order to take back the last.
struct Order(Option<Secret>, oneshot::Sender<Result<(), Error>>);

/// The connection stays open while the secret is out: on X11 and Wayland it is what serves a paste.
struct Placed(Clipboard, Secret);

impl Default for SecretClipboard {
    fn default() -> Self {
        let (sender, orders) = mpsc::channel();
        std::thread::spawn(move || serve(&orders));
        Self(sender)
    }
}

impl SecretClipboard {
    /// Copies `secret`, and takes it back after [`SECONDS_KEPT`].
    pub async fn copy(&self, secret: Secret) -> Result<(), Error> {
        self.order(Some(secret)).await
    }

    pub async fn take_back(&self) -> Result<(), Error> {
        self.order(None).await
    }

    async fn order(&self, secret: Option<Secret>) -> Result<(), Error> {
        let (done, outcome) = oneshot::channel();
        self.0.send(Order(secret, done)).map_err(|_| Error::ClipboardNotSupported)?;
        outcome.await.map_err(|_| Error::ClipboardNotSupported)?
    }
}

fn serve(orders: &Receiver<Order>) {
    let mut placed: Option<Placed> = None;
    loop {
        let (outcome, done) = match orders.recv_timeout(Duration::from_secs(SECONDS_KEPT.into())) {
            Ok(Order(Some(secret), done)) => (Placed::new(secret).map(|new| placed = Some(new)), Some(done)),
            Ok(Order(None, done)) => (take_back(&mut placed), Some(done)),
            Err(RecvTimeoutError::Timeout) => (take_back(&mut placed), None),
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

impl Placed {
    fn new(secret: Secret) -> Result<Self, Error> {
        let mut clipboard = Clipboard::new()?;
        let set = clipboard.set().exclude_from_history();
        #[cfg(windows)]
        let set = set.exclude_from_cloud().exclude_from_monitoring();
        set.text(secret.expose())?;
        Ok(Self(clipboard, secret))
    }
}

/// Leaves alone whatever was copied since. After a failure the secret is remembered, for another try.
fn take_back(placed: &mut Option<Placed>) -> Result<(), Error> {
    let Some(Placed(clipboard, secret)) = placed else { return Ok(()) };
    match clipboard.get_text().map(Secret::from) {
        Ok(there) if there.expose() == secret.expose() => clipboard.clear()?,
        Ok(_) | Err(Error::ContentNotAvailable | Error::ConversionFailure) => {}
        Err(error) => return Err(error),
    }
    *placed = None;
    Ok(())
}

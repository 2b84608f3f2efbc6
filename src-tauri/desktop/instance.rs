//! One window for each data folder. A second launch asks the first to come to the front by creating a file there,
//! which only the folder's owner can do.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const LOCK: &str = "window.lock";
const RAISE_REQUEST: &str = "window.knock";
const POLL_INTERVAL: Duration = Duration::from_millis(300);
const TIMEOUT: Duration = Duration::from_secs(10);

/// The lock that makes this process the data folder's window.
pub(crate) struct Instance {
    _lock: File,
    raise_request: PathBuf,
}

pub(crate) enum InstanceClaim {
    First(Instance),
    /// The first window has come to the front.
    Answered,
    Unanswered,
}

impl Instance {
    pub(crate) fn claim(data_dir: &Path) -> io::Result<InstanceClaim> {
        let (mut folder, mut file) = (DirBuilder::new(), File::options());
        #[cfg(unix)]
        {
            use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
            folder.mode(0o700);
            file.mode(0o600);
        }
        folder.recursive(true).create(data_dir)?;
        let file = file.create(true).write(true).truncate(false);
        let (lock, raise_request) = (file.open(data_dir.join(LOCK))?, data_dir.join(RAISE_REQUEST));

        let (since, mut has_requested) = (Instant::now(), false);
        while since.elapsed() < TIMEOUT {
            // Tried each time, since the first window may be on its way out.
            match lock.try_lock() {
                Ok(()) => return Ok(InstanceClaim::First(Self { _lock: lock, raise_request })),
                Err(TryLockError::Error(error)) => return Err(error),
                Err(TryLockError::WouldBlock) if !has_requested => {
                    has_requested = file.open(&raise_request).map(|_| true)?
                }
                Err(TryLockError::WouldBlock) if !raise_request.exists() => {
                    return Ok(InstanceClaim::Answered);
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(POLL_INTERVAL / 4),
            }
        }
        Ok(InstanceClaim::Unanswered)
    }

    /// Calls `raise` for each second launch. Once `is_exiting`, it stops answering, so that the new launch takes
    /// over.
    pub(crate) fn serve_raise_requests(self, is_exiting: Arc<AtomicBool>, raise: impl Fn() + Send + 'static) {
        std::thread::spawn(move || {
            // Without this, the closure would capture only the path, and the lock would be dropped.
            let instance = self;
            loop {
                if !is_exiting.load(Ordering::Relaxed) && fs::remove_file(&instance.raise_request).is_ok() {
                    raise();
                }
                std::thread::sleep(POLL_INTERVAL);
            }
        });
    }
}

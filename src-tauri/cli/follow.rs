//! Waits out a broker that cannot be reached, for `--follow`.

use std::time::Duration;

use crate::error::CliError;
use crate::output::escape_controls;
use crate::terminal::eprint_line;

const PAUSE: Duration = Duration::from_secs(1);

/// Repeats `request` until the broker answers it, and warns once if that takes a wait.
pub(crate) async fn once_reachable<T>(
    noun: &str,
    mut request: impl AsyncFnMut() -> Result<T, CliError>,
) -> Result<T, CliError> {
    let mut has_warned = false;
    loop {
        let cause = match request().await {
            Err(CliError::Unreachable(cause)) => escape_controls(cause),
            answered => return answered,
        };
        if !std::mem::replace(&mut has_warned, true) {
            eprint_line(format_args!("warning: {cause}. Waiting for it; no {noun} will be missed"));
        }
        pause().await;
    }
}

pub(crate) async fn pause() {
    tokio::time::sleep(PAUSE).await;
}

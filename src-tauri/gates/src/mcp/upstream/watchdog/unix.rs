//! Ties a server's life to the broker's on Linux and macOS, through a process group.

use std::io;
use std::process::Stdio;

pub(crate) use tokio::process::Child;
use tokio::process::{ChildStdin, Command};

/// The server, and all that it starts, ends when this is dropped.
pub(crate) struct Watchdog {
    _pipe: Option<ChildStdin>,
}

/// Puts the server in the process group of a watchdog that waits on a pipe from the broker. The kernel closes
/// that pipe however the broker ends, `kill -9` included. The script is fixed: nothing of a gate's reaches it.
pub(super) fn spawn(mut server: Command) -> io::Result<(Child, Watchdog)> {
    let mut watchdog = Command::new("/bin/sh")
        .args(["-c", "trap '' TERM HUP INT; read _; kill -TERM 0; sleep 1; kill -KILL 0", "lanyard-watchdog"])
        .env_clear()
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .process_group(0)
        .spawn()?;
    server.process_group(watchdog.id().and_then(|id| id.try_into().ok()).ok_or(io::ErrorKind::NotFound)?);
    Ok((server.kill_on_drop(true).spawn()?, Watchdog { _pipe: watchdog.stdin.take() }))
}

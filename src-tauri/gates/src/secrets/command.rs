//! Runs a secret's command as a gate's server is run: with no shell and a short environment.
//!
//! Its standard error is dropped, since it could hold a key that nothing here would know to blank.

use std::time::Duration;

use lanyard_api::{Secret, SecretCommand};
use lanyard_broker::operations::MAX_SECRET_BYTES;
use tokio::io::AsyncReadExt;
use tokio::time::timeout;

use crate::mcp::spawn_program;
use crate::upstream_config::Program;

/// Long enough for a person to unlock a password manager, and short of the minute after which MCP clients give up.
const TIME_LIMIT: Duration = Duration::from_secs(30);
/// For the last output of a command that has exited, while an agent that it started holds the pipe open.
const LAST_OUTPUT: Duration = Duration::from_millis(200);

/// Its output without the space around it, or why there is none.
pub(super) async fn run(command: &SecretCommand) -> Result<Secret, String> {
    run_within(command, TIME_LIMIT).await
}

async fn run_within(command: &SecretCommand, limit: Duration) -> Result<Secret, String> {
    let name = command.words.first().cloned().unwrap_or_default();
    let program = Program {
        command: command.words.clone(),
        cwd: None,
        env: Vec::new(),
        inherit: command.inherit.clone(),
    };
    let spawned = tokio::task::spawn_blocking(move || spawn_program(&program)).await;
    // Dropping the watchdog ends the process and all that it has started.
    let (mut process, _watchdog) = spawned.map_err(|error| error.to_string())??;
    drop(process.stdin.take());
    let (Some(stdout), Some(mut stderr)) = (process.stdout.take(), process.stderr.take()) else {
        return Err(format!("{name} was started without its pipes"));
    };
    let (mut stdout, mut output) = (stdout.take(MAX_SECRET_BYTES as u64 + 1), Vec::new());
    let running = async {
        let (mut is_open, mut sink) = (true, tokio::io::sink());
        let mut dropping = std::pin::pin!(async {
            let _ = tokio::io::copy(&mut stderr, &mut sink).await;
            std::future::pending::<()>().await
        });
        while output.len() <= MAX_SECRET_BYTES {
            tokio::select! {
                read = stdout.read_buf(&mut output), if is_open => is_open = matches!(read, Ok(1..)),
                status = process.wait() => return Some(status),
                () = &mut dropping => {}
            }
        }
        None
    };
    let status = timeout(limit, running).await.map_err(|_| {
        format!("{name} did not finish within {} s. It may be waiting to be unlocked", limit.as_secs())
    })?;
    let _ = timeout(LAST_OUTPUT, stdout.read_to_end(&mut output)).await;
    match status.filter(|_| output.len() <= MAX_SECRET_BYTES) {
        None => Err(format!("{name} printed more than the limit of 64 KiB")),
        Some(Err(error)) => Err(format!("{name} could not be waited for: {error}")),
        Some(Ok(status)) if !status.success() => {
            Err(format!("{name} ended with {status}. Run it in a terminal to see why"))
        }
        Some(Ok(_)) => match str::from_utf8(&output).map(|text| text.trim_start_matches('\u{feff}').trim()) {
            Ok("") => Err(format!("{name} printed nothing")),
            Ok(text) if !text.contains('\0') => Ok(text.into()),
            _ => Err(format!("{name} printed something that is not text")),
        },
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    async fn outcome(script: &str, seconds: u64) -> Result<String, String> {
        let words = ["sh", "-c", script].map(String::from).into();
        let command = SecretCommand { words, refresh_seconds: 1, inherit: Vec::new() };
        run_within(&command, Duration::from_secs(seconds)).await.map(|output| output.expose().into())
    }

    #[tokio::test]
    async fn the_output_is_the_value_whatever_else_the_command_does() {
        for script in
            ["echo ' key '", "cat; echo key", "head -c 999999 /dev/zero >&2; echo key", "sleep 60 & echo key"]
        {
            assert_eq!(outcome(script, 20).await.as_deref(), Ok("key"), "{script}");
        }
    }

    #[tokio::test]
    async fn a_failure_names_its_cause_and_none_of_the_output() {
        for (script, seconds, cause) in [
            ("echo hush; echo hush >&2; exit 3", 20, "exit status: 3"),
            ("echo hush; sleep 60", 1, "within 1 s"),
            ("yes hush", 20, "64 KiB"),
            ("echo", 20, "nothing"),
            (r"printf 'hush\377'", 20, "not text"),
            (r"printf 'hush\0'", 20, "not text"),
        ] {
            let error = outcome(script, seconds).await.unwrap_err();
            assert!(error.contains(cause) && !error.contains("hush"), "{script}: {error}");
        }
    }
}

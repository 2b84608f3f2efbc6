//! Runs a gate's server as a child process: starts it, keeps what explains its failures, and makes sure it ends.

use std::env;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use lanyard_mcp::without_bom;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::{ChildStderr, ChildStdin, Command};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};
use tokio_util::io::InspectReader;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::watchdog::{self, Child, Watchdog};
use super::{environment, search_path};
use crate::health::{Health, UpstreamFault};
use crate::upstream_config::Program;

/// For a server to exit once its input is closed, again once it is signalled, and for its last output to arrive.
const GRACE: Duration = Duration::from_secs(2);
/// In place of the first [`GRACE`], for a server that has stopped answering. It may be in the middle of an edit.
const GRACE_IF_BUSY: Duration = Duration::from_secs(15);
const STDERR_TAIL_BYTES: usize = 600;
/// More than this in a second is a flood, and is read no faster than [`FLOOD_PAUSE`] allows.
const FLOOD_BYTES: usize = 1024 * 1024;
const FLOOD_PAUSE: Duration = Duration::from_millis(20);
const JUNK: &str =
    "The server printed something that is not MCP on standard output, where only messages may go";

/// All the servers of one broker.
#[derive(Clone)]
pub(crate) struct ServerProcesses {
    /// One permit for each server that may run, since each holds several open files.
    room: Arc<Semaphore>,
    stopping: CancellationToken,
    tasks: TaskTracker,
}

/// A server's standard input. It is `None` once it has been closed.
pub(super) type ServerInput = Arc<tokio::sync::Mutex<Option<ChildStdin>>>;

/// Dropping it ends the server.
pub(super) struct ServerProcess {
    pub(super) input: ServerInput,
    pub(super) exited: CancellationToken,
    stop: CancellationToken,
    diagnostics: Arc<Mutex<Diagnostics>>,
}

#[derive(Default)]
struct Diagnostics {
    exit: Option<ExitStatus>,
    has_printed_junk: bool,
    may_be_busy: bool,
    /// Already redacted, so that cutting it cannot split a secret.
    stderr: Vec<u8>,
}

impl ServerProcesses {
    pub(crate) fn new(most: usize) -> Self {
        Self {
            room: Arc::new(Semaphore::new(most)),
            stopping: CancellationToken::new(),
            tasks: TaskTracker::new(),
        }
    }

    /// Starts `program`, and returns it with its standard output.
    pub(super) async fn start(
        &self,
        program: &Program,
        health: &Arc<Health>,
    ) -> Result<(ServerProcess, impl AsyncRead + Send + Unpin + use<>), UpstreamFault> {
        let permit = self.room.clone().try_acquire_owned().map_err(|_| {
            health.failed("too many servers are running for the broker's limit on open files. Raise `ulimit -Hn`, or remove a gate")
        })?;
        let program = program.clone();
        let spawned = tokio::task::spawn_blocking(move || spawn_program(&program)).await;
        let (mut process, watchdog) =
            spawned.unwrap_or_else(|error| Err(error.to_string())).map_err(|why| health.failed(&why))?;
        let (Some(input), Some(output), Some(stderr)) =
            (process.stdin.take(), process.stdout.take(), process.stderr.take())
        else {
            return Err(health.failed("the server was started without its pipes"));
        };
        let input = ServerInput::new(Some(input).into());
        let child = ServerProcess {
            input: input.clone(),
            stop: self.stopping.child_token(),
            exited: CancellationToken::new(),
            diagnostics: Arc::default(),
        };
        let output = InspectReader::new(output, junk_watch(child.diagnostics.clone(), health.clone()));
        let mut drained = tokio::spawn(drain(stderr, child.diagnostics.clone(), health.clone()));

        let (stop, exited, diagnostics, health) =
            (child.stop.clone(), child.exited.clone(), child.diagnostics.clone(), health.clone());
        let stopping = self.stopping.clone();
        self.tasks.spawn(async move {
            let exit = stop.run_until_cancelled(process.wait()).await;
            diagnostics.lock().exit = exit.and_then(Result::ok);
            // MCP asks that a server's input be closed first, so that it can save its state.
            let closed = async {
                input.lock().await.take();
                process.wait().await
            };
            let grace = if diagnostics.lock().may_be_busy { GRACE_IF_BUSY } else { GRACE };
            tokio::select! {
                _ = timeout(grace, closed) => {}
                () = stopping.cancelled().then(|()| tokio::time::sleep(GRACE)) => {}
            }
            drop(watchdog);
            let _ = timeout(GRACE, async { (process.wait().await, (&mut drained).await) }).await;
            drained.abort();
            if diagnostics.lock().exit.is_some() && !stop.is_cancelled() {
                health.failed(&diagnostics.lock().exit_report());
            }
            drop(permit);
            exited.cancel();
        });
        Ok((child, output))
    }

    /// Ends every server, and waits for them to exit.
    pub(crate) async fn stop(&self) {
        self.stopping.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }
}

impl ServerProcess {
    pub(super) fn has_exited(&self) -> bool {
        self.diagnostics.lock().exit.is_some()
    }

    /// Ends a server that no longer answers, after time to finish what it may be doing.
    pub(super) fn stop_when_done(&self) {
        self.diagnostics.lock().may_be_busy = true;
        self.stop.cancel();
    }

    /// Why its output closed, in words for an error.
    pub(super) async fn exit_report(&self) -> String {
        let _ = timeout(GRACE, self.exited.cancelled()).await;
        self.diagnostics.lock().exit_report()
    }

    /// What may explain a silence, as sentences to add to another.
    pub(super) fn symptoms(&self) -> String {
        self.diagnostics.lock().symptoms()
    }
}

impl Drop for ServerProcess {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

impl Diagnostics {
    fn exit_report(&self) -> String {
        let ending =
            self.exit.map_or_else(|| "closed its output".into(), |status| format!("exited ({status})"));
        format!("the server {ending}{}", self.symptoms())
    }

    fn symptoms(&self) -> String {
        let junk = if self.has_printed_junk { format!(". {JUNK}") } else { String::new() };
        match String::from_utf8_lossy(&self.stderr).trim() {
            "" => junk,
            tail => format!("{junk}. Its standard error ends: {tail}"),
        }
    }
}

/// Starts `program` with its three pipes and a short environment. It blocks while it looks for the file.
pub(crate) fn spawn_program(program: &Program) -> Result<(Child, Watchdog), String> {
    let (name, arguments) = program.command.split_first().ok_or("the gate's command is empty")?;
    let cwd = program
        .cwd
        .clone()
        .or_else(|| dirs::home_dir().filter(|home| home.is_dir()))
        .unwrap_or_else(env::temp_dir);
    if !cwd.is_dir() {
        return Err(format!("the gate's cwd, {}, is not a folder", cwd.display()));
    }
    let own_path = program.env.iter().find(|(name, _)| name == "PATH").map(|(_, value)| value.as_str());
    let folders = search_path::folders(own_path);
    let path = env::join_paths(&folders).map_err(|error| format!("PATH cannot be used: {error}"))?;
    let found = which::which_in(name, Some(&path), &cwd).map_err(|_| {
        match name.contains(std::path::is_separator) {
            true => format!("the program {name} was not found, or is not executable"),
            false => format!(
                "the program {name} was not found. Install it, or give its full path. Looked in: {}",
                path.display()
            ),
        }
    })?;
    // npx and its like look for their runtime, which lies beside them.
    let beside = found.parent().filter(|folder| !folders.iter().any(|listed| listed == folder));
    let path = env::join_paths(beside.into_iter().chain(folders.iter().map(AsRef::as_ref))).unwrap_or(path);

    let mut command = Command::new(&found);
    command
        .args(arguments)
        .current_dir(cwd)
        .env_clear()
        .envs(environment::inherited(&program.inherit))
        .envs(program.env.iter().cloned())
        .env("PATH", path)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    watchdog::spawn(command)
        .map_err(|error| format!("the program {} could not be started: {error}", found.display()))
}

/// Notes output that is no message. It sees bytes as they come, so it also notes a prompt that ends no line.
fn junk_watch(diagnostics: Arc<Mutex<Diagnostics>>, health: Arc<Health>) -> impl FnMut(&[u8]) {
    let mut is_line_start = true;
    move |bytes| {
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            let is_whole = line.ends_with(b"\n");
            // A line that comes in pieces is judged by its first character alone.
            let is_junk = without_bom(line).trim_ascii_start().first().is_some_and(|&first| {
                first != b'{' || (is_whole && memchr::memmem::find(line, b"\"jsonrpc\"").is_none())
            });
            if is_line_start && is_junk && !std::mem::replace(&mut diagnostics.lock().has_printed_junk, true)
            {
                health.note_error(JUNK);
            }
            is_line_start = is_whole;
        }
    }
}

/// Keeps the end of standard error, and keeps reading so that the server never blocks on it.
async fn drain(mut stderr: ChildStderr, diagnostics: Arc<Mutex<Diagnostics>>, health: Arc<Health>) {
    let (mut redactor, mut buffer) = (health.redactor().stream(), vec![0; 64 * 1024]);
    let (mut since, mut count) = (Instant::now(), 0);
    let keep = |redacted: Vec<u8>| {
        let tail = &mut diagnostics.lock().stderr;
        tail.extend(redacted);
        tail.drain(..tail.len().saturating_sub(STDERR_TAIL_BYTES));
    };
    while let Ok(length @ 1..) = stderr.read(&mut buffer).await {
        keep(redactor.push(buffer.get(..length).unwrap_or_default()));
        count += length;
        if count >= FLOOD_BYTES {
            if since.elapsed() < Duration::from_secs(1) {
                health.note_error("The server floods its standard error");
                tokio::time::sleep(FLOOD_PAUSE).await;
            }
            (since, count) = (Instant::now(), 0);
        }
    }
    keep(redactor.finish());
}

//! Starts the command, and forwards signals to it until it ends.

use std::ffi::OsStr;
use std::io::{self, ErrorKind};
use std::process::Command;

use crate::error::CliError;
use crate::output::print_error;

pub(crate) fn command(program: &OsStr) -> Command {
    // The standard library looks only for an `.exe`, and `npx` is `npx.cmd`.
    #[cfg(windows)]
    if let Ok(found) = which::which(program) {
        return Command::new(found);
    }
    Command::new(program)
}

/// The exit code, as a shell would report it.
pub(crate) async fn run(mut command: Command) -> Result<i32, CliError> {
    Ok(tokio::task::spawn_blocking(move || supervise(&mut command)).await.map_err(io::Error::from)??)
}

/// One thread both signals and reaps the child, so no signal can reach a process that has taken over its id.
#[cfg(unix)]
fn supervise(command: &mut Command) -> io::Result<i32> {
    use std::os::unix::process::ExitStatusExt;

    use rustix::process::{Pid, Signal, kill_process};

    let mut signals = watch_signals()?;
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => return Ok(not_started(command, &error)),
    };
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1));
        }
        for (signal, is_from_keyboard) in next_signals(&mut signals) {
            // The terminal sends Ctrl-C to the command itself, and many programs take a second as "quit now".
            if let Some(signal) = Signal::from_named_raw(signal).filter(|_| !is_from_keyboard) {
                let _ = kill_process(Pid::from_child(&child), signal);
            }
        }
    }
}

#[cfg(unix)]
pub(super) type Signals = signal_hook::iterator::SignalsInfo<signal_hook::iterator::exfiltrator::WithOrigin>;

/// Those that are passed on, and the one that says a child has ended.
#[cfg(unix)]
pub(super) fn watch_signals() -> io::Result<Signals> {
    use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

    let hang_up = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    Signals::new([SIGCHLD, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2].into_iter().chain(hang_up))
}

/// Waits for any signal. Gives each that is to be passed on, and whether it came from the keyboard.
#[cfg(unix)]
pub(super) fn next_signals(signals: &mut Signals) -> impl Iterator<Item = (i32, bool)> {
    use signal_hook::consts::{SIGCHLD, SIGINT, SIGQUIT};

    let origins = signals.wait().filter(|origin| origin.signal != SIGCHLD);
    origins
        .map(|origin| (origin.signal, origin.process.is_none() && [SIGINT, SIGQUIT].contains(&origin.signal)))
}

/// Whether this process ignores `signal`, as it does SIGHUP under `nohup`. A handler would make the command lose that
/// setting. Always false off Linux.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask & (1 << (signal - 1)) != 0)
}

/// The console sends Ctrl-C to the command itself. This process only has to outlive it.
#[cfg(windows)]
fn supervise(command: &mut Command) -> io::Result<i32> {
    let _held = (tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_break()?);
    match command.spawn() {
        Ok(mut child) => Ok(child.wait()?.code().unwrap_or(1)),
        Err(error) => Ok(not_started(command, &error)),
    }
}

pub(super) fn not_started(command: &Command, error: &io::Error) -> i32 {
    print_error(format_args!("{} cannot be run: {error}", command.get_program().display()));
    if error.kind() == ErrorKind::NotFound { 127 } else { 126 }
}

//! The first process inside. It finishes the confinement, starts the command, and relays for it. When it exits, the
//! kernel kills every other process in the sandbox. Nothing inside can signal it, trace it or read it.

mod guards;
mod relay;
mod restrict;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::process::{Command, exit};
use std::sync::Arc;
use std::thread;

use rustix::io::Errno;
use rustix::process::{
    DumpableBehavior, Pid, Signal, WaitOptions, getpid, ioctl_tiocsctty, kill_current_process_group,
    kill_process, set_dumpable_behavior, wait,
};

use self::guards::Guards;
use crate::messages::{FIRST_PROCESS_FLAG, Order, Report, Setup, send};

/// As a shell reports a command that was killed.
const KILLED: i32 = 137;

/// If this process was started as the first in a sandbox, does that job and exits. Call it before any thread starts.
pub fn run_if_first_process() {
    let mut arguments = std::env::args_os().skip(1);
    if arguments.next().is_none_or(|flag| flag != FIRST_PROCESS_FLAG) || !getpid().is_init() {
        return;
    }
    let mut pipe = || PathBuf::from("/proc/self/fd").join(arguments.next().unwrap_or_default());
    let (Ok(orders), Ok(reports)) = (File::open(pipe()), File::options().write(true).open(pipe())) else {
        exit(1)
    };
    let reports = Arc::new(reports);
    match run(BufReader::new(orders), &reports) {
        Ok(code) => exit(code),
        Err(error) => {
            fail(&reports, format!("nothing was run, since the sandbox could not be completed: {error}"))
        }
    }
}

fn run(mut orders: BufReader<File>, reports: &Arc<File>) -> io::Result<i32> {
    set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    close_fds::set_fds_cloexec(3, &[]);
    let mut line = String::new();
    orders.read_line(&mut line)?;
    // Its own message could quote a value.
    let setup: Setup =
        serde_json::from_str(&line).map_err(|_| io::Error::other("its setup was cut short"))?;

    guards::check_mounted(setup.mounted)?;
    let guards = Guards::new(setup.guarded)?;
    // Capabilities belong to threads. This one alone keeps them.
    let guards_reports = reports.clone();
    thread::Builder::new()
        .spawn(move || fail(&guards_reports, format!("the sandbox was ended: {}", guards.keep())))?;
    take_terminal()?;
    let relay = setup.relay.map(|(port, socket)| (port, PathBuf::from(socket)));
    restrict::this_thread(relay.as_ref().map(|(_, socket)| socket.as_path()))?;
    if let Some((port, socket)) = relay {
        relay::start(port, socket)?;
    }
    send(&**reports, &Report::Confined)?;

    match start(setup.program, setup.arguments, setup.environment) {
        Ok(command) => {
            thread::Builder::new().spawn(move || follow_orders(orders, command))?;
            reap_until(command)
        }
        Err(error) => {
            send(&**reports, &Report::CannotRun(error.raw_os_error().unwrap_or(libc::EINVAL))).map(|()| 1)
        }
    }
}

fn start(
    program: OsString,
    arguments: Vec<OsString>,
    environment: Vec<(OsString, OsString)>,
) -> io::Result<Pid> {
    // bubblewrap has set PWD, and nothing else.
    Ok(Pid::from_child(&Command::new(program).args(arguments).envs(environment).spawn()?))
}

/// A terminal here is one that the run made for the sandbox. Ctrl-C and /dev/tty go by the controlling one.
fn take_terminal() -> io::Result<()> {
    let streams = (io::stdin(), io::stdout(), io::stderr());
    let terminal =
        [streams.0.as_fd(), streams.1.as_fd(), streams.2.as_fd()].into_iter().find(IsTerminal::is_terminal);
    Ok(terminal.map_or(Ok(()), ioctl_tiocsctty)?)
}

fn follow_orders(orders: BufReader<File>, command: Pid) {
    for line in orders.lines().map_while(Result::ok) {
        let _ = match serde_json::from_str(&line) {
            Ok(Order::SignalCommand(signal)) => {
                Signal::from_named_raw(signal).map(|signal| kill_process(command, signal))
            }
            Ok(Order::SignalGroup(signal)) => Signal::from_named_raw(signal).map(kill_current_process_group),
            Ok(Order::End) | Err(_) => break,
        };
    }
    exit(KILLED)
}

/// Orphans become this process's children too.
fn reap_until(command: Pid) -> io::Result<i32> {
    loop {
        match wait(WaitOptions::UNTRACED) {
            // There is no shell in here that could resume it, so Ctrl-Z would hang.
            Ok(Some((child, status))) if child == command && status.stopped() => {
                kill_current_process_group(Signal::CONT)?
            }
            Ok(Some((child, status))) if child == command => {
                return Ok(status
                    .exit_status()
                    .or(status.terminating_signal().map(|signal| 128 + signal))
                    .unwrap_or(1));
            }
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
}

fn fail(reports: &File, fault: String) {
    let _ = send(reports, &Report::Fault(fault));
    exit(1)
}

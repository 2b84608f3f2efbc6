//! Gives an interactive command a terminal of its own, so that its output can be blanked, or its sandbox kept from the
//! real one.

use std::convert::Infallible;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::thread;

use rustix::fs::{Mode, OFlags};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::process::{getpgrp, ioctl_tiocsctty, setsid};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{
    OptionalActions, Termios, tcgetattr, tcgetpgrp, tcgetwinsize, tcsetattr, tcsetwinsize,
};
use signal_hook::consts::SIGWINCH;
use signal_hook::iterator::Signals;

use super::child::not_started;
use crate::error::CliError;

/// While it lives, the real terminal passes every key press on untouched.
pub(crate) struct PseudoTerminal {
    real_modes: Termios,
}

impl PseudoTerminal {
    /// Whether this is the foreground job of a terminal that it both reads and writes.
    pub(crate) fn is_wanted() -> bool {
        io::stdout().is_terminal() && tcgetpgrp(io::stdin()).is_ok_and(|foreground| foreground == getpgrp())
    }

    /// Starts `program` by way of [`Self::take_and_run`]. That step needs a process of its own, or unsafe code.
    pub(crate) fn command(program: &OsStr) -> io::Result<Command> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["run", "--take-terminal", "--"]).arg(program);
        Ok(command)
    }

    /// Makes standard input the controlling terminal, which Ctrl-C and `/dev/tty` go by, and becomes `command`.
    pub(crate) fn take_and_run(command: &mut Command) -> Result<Infallible, CliError> {
        setsid().and_then(|_| ioctl_tiocsctty(io::stdin())).map_err(io::Error::from)?;
        let error = command.exec();
        Err(CliError::ChildExit(not_started(command, &error)))
    }

    /// Puts `command` on a new terminal that is set like the real one. Also returns what it prints there.
    pub(crate) fn attach(command: &mut Command, with_stderr: bool) -> io::Result<(Self, File)> {
        let (own_end, commands_end) = open()?;
        let real_modes = tcgetattr(io::stdin())?;
        tcsetattr(&commands_end, OptionalActions::Now, &real_modes)?;
        if with_stderr {
            command.stderr(commands_end.try_clone()?);
        }
        command.stdin(commands_end.try_clone()?).stdout(commands_end);

        follow_size(io::stdout(), own_end.try_clone()?)?;
        let mut input = own_end.try_clone()?;
        let mut raw = real_modes.clone();
        raw.make_raw();
        tcsetattr(io::stdin(), OptionalActions::Drain, &raw)?;
        thread::spawn(move || io::copy(&mut io::stdin(), &mut input));
        Ok((Self { real_modes }, own_end))
    }
}

impl Drop for PseudoTerminal {
    fn drop(&mut self) {
        // Unread input may be the terminal's answers to the command, and must not reach the shell. This fails only if
        // the terminal is gone.
        let _ = tcsetattr(io::stdin(), OptionalActions::Flush, &self.real_modes);
    }
}

/// A new terminal: this process's end of it, and the command's.
pub(super) fn open() -> io::Result<(File, OwnedFd)> {
    let own_end = File::from(openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?);
    fcntl_setfd(&own_end, FdFlags::CLOEXEC)?;
    grantpt(&own_end)?;
    unlockpt(&own_end)?;
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let commands_end = rustix::fs::open(ptsname(&own_end, Vec::new())?, flags, Mode::empty())?;
    Ok((own_end, commands_end))
}

/// Keeps `new` the size of `real`.
pub(super) fn follow_size(real: impl AsFd + Send + 'static, new: File) -> io::Result<()> {
    let mut resizes = Signals::new([SIGWINCH])?;
    let copy_size = move || {
        // A terminal need not have a size.
        let _ = tcgetwinsize(&real).and_then(|size| tcsetwinsize(&new, size));
    };
    copy_size();
    thread::spawn(move || resizes.forever().for_each(|_| copy_size()));
    Ok(())
}

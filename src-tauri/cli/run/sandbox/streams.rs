//! Keeps the real terminal and real files out of the sandbox. With the terminal it could read what is typed for the
//! shell, and a file that it was given to read could be opened again, through /proc, for writing.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::process::Command;
use std::thread;
use std::time::Duration;

use rustix::process::getpgrp;
use rustix::termios::{
    LocalModes, OptionalActions, OutputModes, SpecialCodeIndex, tcgetattr, tcgetpgrp, tcsetattr,
};

use super::super::blanked_output::BlankedOutput;
use super::super::env_files::Keys;
use super::super::pseudo_terminal::{self, PseudoTerminal};

/// How often a background job looks at whether it has come to the foreground.
const BACKGROUND_PAUSE: Duration = Duration::from_millis(200);
/// As much as a terminal keeps of one line.
const LINE_BYTES: usize = 4096;

pub(super) fn attach(command: &mut Command, keys: &Keys) -> io::Result<BlankedOutput> {
    if PseudoTerminal::is_wanted() {
        return BlankedOutput::redirect(command, keys, true);
    }
    let mut output = BlankedOutput::redirect(command, keys, false)?;
    let mut input = duplicate(io::stdin().as_fd())?;
    if input.metadata().is_ok_and(|found| found.is_file() || found.is_dir()) {
        let (reader, mut writer) = io::pipe()?;
        command.stdin(reader);
        thread::spawn(move || io::copy(&mut input, &mut writer));
    }
    let streams = (io::stdout(), io::stderr(), io::stdin());
    if let Some(real) =
        [streams.0.as_fd(), streams.1.as_fd(), streams.2.as_fd()].into_iter().find(IsTerminal::is_terminal)
    {
        output.relay_terminal(stand_in(command, duplicate(real)?)?, duplicate(real)?, keys)?;
    }
    Ok(output)
}

/// In a pipeline or the background, the real terminal is shared and keeps its modes: it echoes, edits lines and sends
/// signals. A new one stands in for each stream that is on it. Returns what is printed there.
fn stand_in(command: &mut Command, real: File) -> io::Result<File> {
    let (own_end, commands_end) = pseudo_terminal::open()?;
    let mut modes = tcgetattr(&commands_end)?;
    modes.local_modes -= LocalModes::ECHO;
    modes.output_modes -= OutputModes::OPOST;
    tcsetattr(&commands_end, OptionalActions::Now, &modes)?;
    pseudo_terminal::follow_size(real, own_end.try_clone()?)?;
    if io::stdout().is_terminal() {
        command.stdout(commands_end.try_clone()?);
    }
    if io::stderr().is_terminal() {
        command.stderr(commands_end.try_clone()?);
    }
    if io::stdin().is_terminal() {
        command.stdin(commands_end);
        let to = own_end.try_clone()?;
        thread::spawn(move || pass_lines(to, modes.special_codes[SpecialCodeIndex::VEOF]));
    }
    Ok(own_end)
}

fn pass_lines(mut to: File, end_of_file: u8) -> io::Result<()> {
    let mut line = [0; LINE_BYTES];
    loop {
        // A read from the background would stop this process, and its proxy with it.
        while tcgetpgrp(io::stdin()).is_ok_and(|foreground| foreground != getpgrp()) {
            thread::sleep(BACKGROUND_PAUSE);
        }
        match io::stdin().read(&mut line)? {
            0 => return to.write_all(&[end_of_file]),
            count => to.write_all(line.get(..count).unwrap_or_default())?,
        }
    }
}

fn duplicate(stream: BorrowedFd<'_>) -> io::Result<File> {
    Ok(stream.try_clone_to_owned()?.into())
}

//! On Windows the command keeps the console for its input, and its output goes through pipes.

use std::convert::Infallible;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::process::Command;

use crate::error::CliError;

pub(crate) enum PseudoTerminal {}

impl PseudoTerminal {
    pub(crate) fn is_wanted() -> bool {
        false
    }

    pub(crate) fn command(_: &OsStr) -> io::Result<Command> {
        Err(ErrorKind::Unsupported.into())
    }

    pub(crate) fn take_and_run(_: &mut Command) -> Result<Infallible, CliError> {
        Err(io::Error::from(ErrorKind::Unsupported).into())
    }

    pub(crate) fn attach(_: &mut Command, _: bool) -> io::Result<(Self, File)> {
        Err(ErrorKind::Unsupported.into())
    }
}

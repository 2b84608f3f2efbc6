//! Off Linux there is no sandbox, and a command that asks for one is not run.

use std::process::Command;

use lanyard_proxy::{Confinement, Proxy};

use super::blanked_output::BlankedOutput;
use super::env_files::Keys;
use super::sandbox_flags::SandboxFlags;
use crate::error::CliError;

pub(super) enum Sandbox {}

impl Sandbox {
    pub(super) fn plan(_: &SandboxFlags, _: &Command) -> Result<Self, CliError> {
        Err(CliError::Failed(
            "a sandbox needs Linux and bubblewrap, so nothing was run. Install both in a virtual machine, or in WSL 2 \
             on Windows. --proxy works here, but confines nothing"
                .into(),
        ))
    }

    pub(super) fn confinement(&self) -> Confinement {
        match *self {}
    }

    pub(super) async fn run(
        self,
        _: Command,
        _: &Proxy,
        _: &Keys,
        _: &mut BlankedOutput,
    ) -> Result<i32, CliError> {
        match self {}
    }
}

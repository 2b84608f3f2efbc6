//! Runs the command in a sandbox, which lasts no longer than the run's agent or this process.

mod streams;

use std::io;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use lanyard_proxy::{AllowedHost, Confinement, Proxy, SANDBOX_FOLDER, SOCKET_NAME};
use lanyard_sandbox::{Error, Exit, Launch, Preset, ProxySocket, Request};

use super::blanked_output::BlankedOutput;
use super::child::{self, Signals};
use super::env_files::Keys;
use super::sandbox_flags::SandboxFlags;
use crate::error::CliError;
use crate::output::escape_controls;
use crate::terminal::eprint_line;

/// On the sandbox's own loopback, so it is always free.
const PROXY_PORT: u16 = 17311;
/// How long a sandbox that was told to end has, before bubblewrap is killed.
const END_TIMEOUT: Duration = Duration::from_millis(500);

pub(super) struct Sandbox {
    planned: lanyard_sandbox::Sandbox,
    preset: Option<&'static Preset>,
    allowed_hosts: Vec<AllowedHost>,
}

impl Sandbox {
    /// `command` already has Lanyard's secrets withheld from it.
    pub(super) fn plan(flags: &SandboxFlags, command: &Command) -> Result<Self, CliError> {
        check_variables(&flags.variables, command)?;
        let program = command.get_program();
        let preset = flags.preset.as_deref().map_or_else(|| Preset::for_program(program), Preset::named);
        let planned = lanyard_sandbox::Sandbox::new(&Request {
            working_folder: std::env::current_dir()?,
            program: program.into(),
            read: flags.read.clone(),
            write: flags.write.clone(),
            hide: flags.hide.clone(),
            data_folders: data_folders()?,
            variables: flags.variables.clone(),
            preset,
        })?;
        for warning in planned.warnings() {
            eprint_line(escape_controls(format_args!("warning: {warning}")));
        }
        let preset_hosts = preset.iter().flat_map(|preset| preset.hosts).filter_map(|host| host.parse().ok());
        Ok(Self { planned, preset, allowed_hosts: preset_hosts.chain(flags.allowed_hosts.clone()).collect() })
    }

    pub(super) fn confinement(&self) -> Confinement {
        Confinement { allowed_hosts: self.allowed_hosts.clone(), port: PROXY_PORT }
    }

    /// The exit code, as a shell would report it. `output` is left to be finished.
    pub(super) async fn run(
        self,
        command: Command,
        proxy: &Proxy,
        keys: &Keys,
        output: &mut BlankedOutput,
    ) -> Result<i32, CliError> {
        let key_variables = self.preset.map_or(&[][..], |preset| preset.key_variables);
        let is_model_gated =
            proxy.placeholders().iter().any(|(name, _)| key_variables.contains(&name.as_str()));
        let folder_inside = SANDBOX_FOLDER.as_ref();
        let socket =
            ProxySocket { folder: proxy.folder(), folder_inside, name: SOCKET_NAME, port: PROXY_PORT };
        // From here on, a signal must not end this process before it has removed its placeholders.
        let signals = child::watch_signals()?;
        let mut launch = self.planned.wrap(&command, Some(&socket), !is_model_gated)?;

        let (control, watching) = (launch.control(), signals.handle());
        *output = streams::attach(&mut launch.command, keys)?;
        let end_with_the_agent = async {
            proxy.ended().await;
            control.end();
            tokio::time::sleep(END_TIMEOUT).await;
            watching.close();
            std::future::pending().await
        };
        let supervised = tokio::select! {
            supervised = tokio::task::spawn_blocking(move || supervise(launch, signals)) => supervised,
            never = end_with_the_agent => never,
        };
        match supervised.map_err(io::Error::from)?? {
            Exit::Code(code) => Ok(code),
            Exit::CannotRun(error) => {
                output.finish().await;
                Ok(child::not_started(&command, &error))
            }
        }
    }
}

/// Passes signals in until the sandbox has ended. If `signals` is closed, kills it.
fn supervise(launch: Launch, mut signals: Signals) -> Result<Exit, Error> {
    let control = launch.control();
    let mut running = launch.start()?;
    loop {
        if signals.is_closed() {
            running.child.kill()?;
            running.child.wait()?;
        }
        if let Some(status) = running.child.try_wait()? {
            return running.finish(status);
        }
        // The sandbox is in a session of its own, so the terminal's signals do not reach it by themselves.
        child::next_signals(&mut signals)
            .for_each(|(signal, is_from_keyboard)| control.signal(signal, is_from_keyboard));
    }
}

/// No name is quoted, since it may be a value.
fn check_variables(names: &[String], command: &Command) -> Result<(), CliError> {
    if names.iter().any(|name| name.is_empty() || name.contains('=')) {
        return Err(CliError::Usage(
            "--env takes a name alone. Export the variable, or use --env-file".into(),
        ));
    }
    match command
        .get_envs()
        .find(|(name, value)| value.is_none() && names.iter().any(|named| **name == **named))
    {
        Some((name, _)) => Err(CliError::Usage(format!(
            "{} is Lanyard's own or holds a secret of Lanyard's, so --env cannot pass it on",
            name.display()
        ))),
        None => Ok(()),
    }
}

/// The one in use, and the default ones, which a window may be using whatever this shell's variables say.
fn data_folders() -> Result<Vec<PathBuf>, CliError> {
    let moved = std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let usual = std::env::home_dir().map(|home| home.join(".local/share"));
    let defaults = moved.into_iter().chain(usual).map(|folder| folder.join("lanyard"));
    Ok(defaults.chain([lanyard_server::data_dir(None)?]).collect())
}

impl From<Error> for CliError {
    fn from(error: Error) -> Self {
        Self::Failed(error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_preset_names_hosts_that_can_be_allowed() {
        for host in
            ["claude-code", "codex", "gemini"].iter().flat_map(|name| Preset::named(name).unwrap().hosts)
        {
            assert!(host.parse::<AllowedHost>().is_ok(), "{host}");
        }
    }
}

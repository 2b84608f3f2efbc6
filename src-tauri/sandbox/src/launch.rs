//! The outer side of a sandbox: prepares it, starts it, steers it, and clears up after it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, PipeReader, PipeWriter};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;

use rustix::io::{FdFlags, fcntl_setfd};

use crate::bubblewrap::{self, Arguments};
use crate::environment::environment;
use crate::layout::{Layout, Request};
use crate::messages::{FIRST_PROCESS_FLAG, Guard, Order, Report, Setup, send};
use crate::placeholder::{self, Placeholder};
use crate::plan::{Access, Mount, PathRule};
use crate::resolve::identity;
use crate::{Error, OWN_PROGRAM, Preset};

/// bubblewrap takes longer over each mount than over the last.
const MAX_MOUNTS: usize = 900;

/// A sandbox that has been planned. Nothing has been changed yet.
pub struct Sandbox {
    layout: Layout,
    bubblewrap: PathBuf,
    own_program: PathBuf,
    variables: Vec<String>,
    preset: Option<&'static Preset>,
}

/// The one socket that can be reached from inside.
pub struct ProxySocket<'a> {
    /// The folder that holds it, outside.
    pub folder: &'a Path,
    /// Where that folder is seen inside.
    pub folder_inside: &'a Path,
    /// Its name in that folder.
    pub name: &'a str,
    /// The port on the sandbox's own loopback that leads to it.
    pub port: u16,
}

/// A sandbox that is ready to start.
pub struct Launch {
    /// bubblewrap. Only its standard streams are left to be set, and none may be the real terminal.
    pub command: Command,
    setup: Setup,
    inherited: Vec<OwnedFd>,
    control: Control,
    reports: PipeReader,
    placeholders: Placeholders,
}

/// A sandbox that has started. It ends with the thread that started it.
pub struct Running {
    /// bubblewrap. It exits by itself only once every process inside has ended.
    pub child: Child,
    _control: Control,
    reports: PipeReader,
    placeholders: Placeholders,
}

/// Gives orders to the first process inside. Each is lost if that has already ended.
#[derive(Clone)]
pub struct Control(Arc<PipeWriter>);

/// How the command ended.
pub enum Exit {
    /// As a shell would report it.
    Code(i32),
    /// Its program could not be started inside.
    CannotRun(io::Error),
}

/// Removed when dropped, unless another run holds them.
#[derive(Default)]
struct Placeholders {
    paths: Vec<PathBuf>,
    locks: Vec<File>,
}

impl Sandbox {
    /// Fails if the request cannot be met, or bubblewrap is missing.
    pub fn new(request: &Request) -> Result<Self, Error> {
        let own_program = std::env::current_exe()?;
        let layout = Layout::new(request, &own_program)?;
        let presets =
            request.preset.iter().flat_map(|preset| preset.variables).map(|name| (*name).to_owned());
        let variables = presets.chain(request.variables.clone()).collect();
        Ok(Self {
            bubblewrap: bubblewrap::find(&layout)?,
            layout,
            own_program,
            variables,
            preset: request.preset,
        })
    }

    /// What the user should know before it starts.
    pub fn warnings(&self) -> &[String] {
        &self.layout.warnings
    }

    /// Takes the program, the arguments and the changes to the environment from `command`.
    pub fn wrap(
        mut self,
        command: &Command,
        socket: Option<&ProxySocket>,
        with_sign_in: bool,
    ) -> Result<Launch, Error> {
        let layout = &mut self.layout;
        if let Some(socket) = socket {
            layout.hide(socket.folder, PathRule::Hide);
        }
        if let Some(preset) = self.preset {
            preset.add_to(layout, command, with_sign_in);
        }
        if layout.plan.mounts().len() > MAX_MOUNTS {
            let fault =
                "the shared folders hold too many repositories and settings to protect. Share narrower ones";
            return Err(Error::Request(fault.into()));
        }
        let placeholders = Placeholders::hold(layout)?;
        let mounts = layout.plan.mounts();
        let extra = socket.map(|socket| (socket.folder, socket.folder_inside));
        let Arguments { words, mut inherited } = Arguments::new(layout, &mounts, &self.own_program, extra)?;
        let setup = Setup {
            program: command.get_program().into(),
            arguments: command.get_args().map(Into::into).collect(),
            environment: environment(std::env::vars_os(), &self.variables, command.get_envs())
                .into_iter()
                .collect(),
            relay: socket.map(|socket| (socket.port, socket.folder_inside.join(socket.name).into())),
            mounted: (mounts.iter().filter(|mount| mount.access.is_real()))
                .map(|mount| (mount.path.clone().into(), identity(&mount.path)))
                .collect(),
            guarded: guarded(layout, &mounts).into_iter().map(|(path, guard)| (path.into(), guard)).collect(),
        };

        let ((their_orders, orders), (reports, their_reports)) = (io::pipe()?, io::pipe()?);
        let pipes = [their_orders.as_raw_fd(), their_reports.as_raw_fd()].map(|pipe| pipe.to_string());
        inherited.extend([their_orders.into(), their_reports.into()]);
        let mut command = Command::new(self.bubblewrap);
        command.args(words).args(["--", OWN_PROGRAM, FIRST_PROCESS_FLAG]).args(pipes);
        // In a group of its own, it is not killed by a Ctrl-C that is meant for the command.
        command.env_clear().current_dir("/").process_group(0);
        Ok(Launch { command, setup, inherited, control: Control(orders.into()), reports, placeholders })
    }
}

impl Launch {
    /// It may be used once the sandbox has started.
    pub fn control(&self) -> Control {
        self.control.clone()
    }

    /// No other thread may start a process meanwhile, or that would inherit the pipes.
    pub fn start(self) -> Result<Running, Error> {
        let Self { mut command, setup, inherited, control, reports, placeholders } = self;
        // Whatever this process was left by its own parent could be a way out.
        close_fds::set_fds_cloexec_threadsafe(3, &[]);
        inherited.iter().try_for_each(|descriptor| fcntl_setfd(descriptor, FdFlags::empty()))?;
        let child = command.spawn()?;
        drop((command, inherited));
        // If this fails, bubblewrap has ended, and `finish` says so.
        let _ = send(&*control.0, &setup);
        Ok(Running { child, _control: control, reports, placeholders })
    }
}

impl Running {
    /// Once `child` has exited with `status`.
    pub fn finish(mut self, status: ExitStatus) -> Result<Exit, Error> {
        if let Some(signal) = status.signal() {
            // What is inside may live a moment longer, so the next run removes these.
            self.placeholders.paths.clear();
            return Ok(Exit::Code(128 + signal));
        }
        rustix::io::ioctl_fionbio(&self.reports, true)?;
        let lines = BufReader::new(&self.reports).lines().map_while(Result::ok);
        match lines.filter_map(|line| serde_json::from_str(&line).ok()).last() {
            Some(Report::Confined) => Ok(Exit::Code(status.code().unwrap_or(1))),
            Some(Report::CannotRun(number)) => Ok(Exit::CannotRun(io::Error::from_raw_os_error(number))),
            Some(Report::Fault(fault)) => Err(Error::Inside(fault)),
            None => Err(Error::NotStarted),
        }
    }
}

impl Control {
    /// Signals the command, or its whole process group as a terminal would.
    pub fn signal(&self, signal: i32, whole_group: bool) {
        let _ = send(
            &*self.0,
            &if whole_group { Order::SignalGroup(signal) } else { Order::SignalCommand(signal) },
        );
    }

    /// Kills every process inside.
    pub fn end(&self) {
        let _ = send(&*self.0, &Order::End);
    }
}

impl Placeholders {
    fn hold(layout: &mut Layout) -> Result<Self, Error> {
        let (mut held, mut empty) = (Self::default(), Vec::new());
        for Mount { path, access, .. } in layout.plan.mounts() {
            let Some(placeholder) = layout.placeholders.get(&path).filter(|_| access == Access::Protected)
            else {
                continue;
            };
            held.paths.push(path.clone());
            match placeholder.hold(&path) {
                Ok(None) => {}
                Ok(Some(lock)) => {
                    held.locks.push(lock);
                    empty.push(path);
                }
                Err(cause) if cannot_be_made_inside(&path, &cause) => layout.plan.remove(&path),
                Err(cause) => return Err(Error::Unprotected { path, cause }),
            }
        }
        layout.ignore_in_git(&empty);
        Ok(held)
    }
}

impl Drop for Placeholders {
    fn drop(&mut self) {
        self.locks.clear();
        self.paths.iter().for_each(|path| placeholder::remove_if_unused(path));
    }
}

/// Starts a sandbox with no way out, and runs this program's `--version` in it. Returns where bubblewrap is.
pub fn check() -> Result<PathBuf, Error> {
    let folder = tempfile::tempdir()?;
    let mut sandbox = Sandbox::new(&Request { working_folder: folder.path().into(), ..Request::default() })?;
    // A run from here would not trust a `bwrap` in this folder, so neither does this.
    if let Some(here) = std::env::current_dir().ok().filter(|here| here.parent().is_some()) {
        let mut from_here = Layout::default();
        from_here.plan.add(here, PathRule::Write);
        sandbox.bubblewrap = bubblewrap::find(&from_here)?;
    }
    let bubblewrap = sandbox.bubblewrap.clone();
    let mut launch = sandbox.wrap(Command::new(OWN_PROGRAM).arg("--version"), None, false)?;
    launch.command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut running = launch.start()?;
    let complaint = running.child.stderr.take().map(io::read_to_string).transpose()?.unwrap_or_default();
    let status = running.child.wait()?;
    match running.finish(status) {
        Ok(Exit::Code(0)) => Ok(bubblewrap),
        Ok(_) | Err(Error::NotStarted) if !complaint.trim().is_empty() => {
            Err(Error::Inside(format!("{}; {}", complaint.trim(), Error::NotStarted)))
        }
        Ok(_) => Err(Error::NotStarted),
        Err(error) => Err(error),
    }
}

/// What the first process watches. A path that is replaced from outside loses whatever was mounted on it.
fn guarded(layout: &Layout, mounts: &[Mount]) -> Vec<(PathBuf, Guard)> {
    let plan = &layout.plan;
    let guard = |Mount { path, access, .. }: &Mount| match access {
        Access::Hidden => Some((path.clone(), Guard::Hidden)),
        Access::Read | Access::Protected if plan.access_around(path) == Access::Write => {
            let placeholder = layout.placeholders.get(path).cloned().unwrap_or(Placeholder::Folder);
            Some((path.clone(), Guard::ReadOnly(placeholder)))
        }
        _ => None,
    };
    let later = layout.hidden_later.iter().filter(|path| plan.access(path).is_real());
    (mounts.iter().filter_map(guard))
        .chain(later.map(|path| (path.clone(), Guard::Hidden)))
        .chain(plan.links_to_pin().map(|link| (link.clone(), Guard::Link)))
        .collect()
}

/// Whether what stopped this process from making `path` would stop the command too. A folder's owner can change its mode.
fn cannot_be_made_inside(path: &Path, cause: &io::Error) -> bool {
    let owner = path.parent().and_then(|folder| folder.metadata().ok()).map(|folder| folder.uid());
    let is_anothers = owner.is_some_and(|owner| owner != rustix::process::geteuid().as_raw());
    path.symlink_metadata().is_err()
        && (cause.kind() == ErrorKind::ReadOnlyFilesystem
            || (cause.kind() == ErrorKind::PermissionDenied && is_anothers))
}

//! Ties a server's life to the broker's on Windows, through a job object.

use std::any::Any;
use std::io;
use std::process::ExitStatus;

use process_wrap::tokio::{
    ChildWrapper, CommandWrap, CreationFlags, JobObject, JobObjectChild, JobObjectHandle, KillOnDrop,
};
use tokio::process::{ChildStderr, ChildStdin, ChildStdout, Command};

/// The window has no console, so each server would otherwise open one of its own.
const CREATE_NO_WINDOW: u32 = 0x0800_0000;

/// As much of Tokio's `Child` as is used.
pub(crate) struct Child {
    pub(crate) stdin: Option<ChildStdin>,
    pub(crate) stdout: Option<ChildStdout>,
    pub(crate) stderr: Option<ChildStderr>,
    job: Box<JobObjectChild>,
}

/// The server, and all that it starts, ends when this is dropped.
pub(crate) struct Watchdog(JobObjectHandle);

/// The server joins the job before it runs. Windows ends the job when the broker's handles to it close, as they do
/// however the broker ends.
pub(super) fn spawn(server: Command) -> io::Result<(Child, Watchdog)> {
    let mut server = CommandWrap::from(server);
    let job: Box<dyn Any> =
        server.wrap(CreationFlags(CREATE_NO_WINDOW)).wrap(KillOnDrop).wrap(JobObject).spawn()?;
    let mut job =
        job.downcast::<JobObjectChild>().map_err(|_| io::Error::other("it was given no job object"))?;
    let (stdin, stdout, stderr) = (job.stdin().take(), job.stdout().take(), job.stderr().take());
    let watchdog = Watchdog(job.job_handle().clone());
    Ok((Child { stdin, stdout, stderr, job }, watchdog))
}

impl Child {
    /// Waits for the server alone. The job's own `wait` would also wait for all that the server has started.
    pub(crate) async fn wait(&mut self) -> io::Result<ExitStatus> {
        self.job.inner_mut().wait().await
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.0.terminate(1).ok();
    }
}

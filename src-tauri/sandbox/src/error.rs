//! Why a sandbox did not start, or had to end.

use std::io;
use std::path::PathBuf;

const INSTALL: &str = "Install bubblewrap 0.8 or later, as with `sudo apt install bubblewrap`";

/// Each message ends with the next step.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// There is no `bwrap` that can be trusted.
    #[error(
        "a sandbox needs bubblewrap, and there is no `bwrap` on PATH outside the writable folders. {INSTALL}"
    )]
    NoBubblewrap,
    /// It ended before anything ran inside, and has printed why.
    #[error(
        "bubblewrap could not make a sandbox, so nothing was run. {INSTALL}, and let this user make user namespaces"
    )]
    NotStarted,
    /// What was asked for cannot be done.
    #[error("{0}")]
    Request(String),
    /// The first process inside could not confine the command, or keep it confined.
    #[error("{0}")]
    Inside(String),
    /// A path that must be read-only cannot be made so.
    #[error("{} cannot be protected: {cause}. Mend that, or name it with --write", path.display())]
    Unprotected {
        /// The path.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// Any other failure of the system's.
    #[error("the sandbox cannot be set up: {0}")]
    System(#[from] io::Error),
}

impl From<rustix::io::Errno> for Error {
    fn from(error: rustix::io::Errno) -> Self {
        Self::System(error.into())
    }
}

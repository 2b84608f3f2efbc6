//! What passes between the run and the first process inside, over two pipes. Nothing goes on a command line or in
//! bubblewrap's environment, where other users could read it or the loader would obey it.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::placeholder::Placeholder;

/// The first argument of the first process. The numbers of the two pipes follow it.
pub(crate) const FIRST_PROCESS_FLAG: &str = "--inside-sandbox";

/// The first line that goes in. [`Order`]s follow, one on each line.
#[derive(Serialize, Deserialize)]
pub(crate) struct Setup {
    pub program: OsString,
    pub arguments: Vec<OsString>,
    pub environment: Vec<(OsString, OsString)>,
    /// A port to listen on, and the socket that it leads to.
    pub relay: Option<(u16, RawPath)>,
    /// Each real path that is mounted, with its device and inode as they were seen outside.
    pub mounted: Vec<(RawPath, Option<(u64, u64)>)>,
    pub guarded: Vec<(RawPath, Guard)>,
}

/// What must stay mounted on a path.
#[derive(Serialize, Deserialize)]
pub(crate) enum Guard {
    ReadOnly(Placeholder),
    Hidden,
    /// The link itself, so that it cannot be replaced.
    Link,
}

/// The end of the pipe means `End` too.
#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    SignalCommand(i32),
    SignalGroup(i32),
    End,
}

/// What comes out, one on each line.
#[derive(Serialize, Deserialize)]
pub(crate) enum Report {
    Confined,
    /// The system's error number.
    CannotRun(i32),
    Fault(String),
}

/// A path that need not be UTF-8.
#[derive(Serialize, Deserialize)]
pub(crate) struct RawPath(Vec<u8>);

impl From<PathBuf> for RawPath {
    fn from(path: PathBuf) -> Self {
        Self(path.into_os_string().into_vec())
    }
}

impl From<RawPath> for PathBuf {
    fn from(path: RawPath) -> Self {
        OsString::from_vec(path.0).into()
    }
}

pub(crate) fn send(mut pipe: impl std::io::Write, message: &impl Serialize) -> std::io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    pipe.write_all(&line)
}

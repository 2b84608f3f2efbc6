//! The flags of `lanyard run --sandbox`, which every system takes, if only to refuse.

use std::path::PathBuf;

use clap::Args;
use lanyard_proxy::AllowedHost;

#[derive(Args)]
#[command(next_help_heading = "Sandbox")]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(crate) struct SandboxFlags {
    /// Confine the command to the working folder, with the proxy as its only way out. Needs Linux and bubblewrap
    #[arg(long)]
    pub sandbox: bool,
    /// Let it read this file or folder too. Repeat it for more
    #[arg(long, value_name = "PATH", requires = "sandbox")]
    pub read: Vec<PathBuf>,
    /// Let it change this file or folder too, even a protected one such as .git/config. Repeat it for more
    #[arg(long, value_name = "PATH", requires = "sandbox")]
    pub write: Vec<PathBuf>,
    /// Cover this file or folder with an empty one. Repeat it for more
    #[arg(long, value_name = "PATH", requires = "sandbox")]
    pub hide: Vec<PathBuf>,
    /// Pass this variable on, besides a short list such as PATH and TERM. Repeat it for more
    #[arg(long = "env", value_name = "NAME", requires = "sandbox")]
    pub variables: Vec<String>,
    /// Let it reach this host with no gate: HOST, HOST:PORT or *.DOMAIN. Repeat it for more
    #[arg(long = "allow-host", value_name = "HOST", requires = "sandbox")]
    pub allowed_hosts: Vec<AllowedHost>,
    /// Give it the hosts and the files that this agent needs [default: by the program's name]
    #[arg(long, value_name = "AGENT", requires = "sandbox", value_parser = ["claude-code", "codex", "gemini", "none"])]
    pub preset: Option<String>,
}

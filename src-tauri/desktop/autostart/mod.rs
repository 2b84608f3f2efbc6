//! Starts Lanyard at login.

#[cfg_attr(target_os = "linux", path = "xdg.rs")]
#[cfg_attr(not(target_os = "linux"), path = "native.rs")]
mod entry;
#[cfg(any(test, not(target_os = "linux")))]
mod escaping;

use lanyard_server::Flags;

pub(crate) use self::entry::LoginEntry;

/// This program, and its arguments for this data folder. `--dev` and `--insecure-http` are never carried over to a
/// login.
fn command(flags: &Flags) -> Option<(String, Vec<String>)> {
    let program = std::env::current_exe().ok()?;
    let data_dir = std::path::absolute(lanyard_server::data_dir(flags.data_dir.clone()).ok()?).ok()?;
    let mut arguments = vec!["--hidden", "--data-dir", data_dir.to_str()?];
    for (flag, address) in [("--listen", &flags.listen), ("--s3-listen", &flags.s3_listen)] {
        arguments.extend(address.iter().flat_map(|address| [flag, address]));
    }
    Some((program.to_str()?.into(), arguments.into_iter().map(Into::into).collect()))
}

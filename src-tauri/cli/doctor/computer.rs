//! What a broker needs from this computer: a data folder, a home for its key, and two ports.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::time::Duration;

use lanyard_api::MasterKeyHome;
use lanyard_broker::{OpenError, Unlock, VaultError, examine, examine_keyring};
use lanyard_server::Settings;

use super::{Finding, Report, Status};
use crate::terminal::Progress;

const KEYRING_LIMIT: Duration = Duration::from_secs(5);

pub async fn check(report: &mut Report, settings: Settings, is_up: bool) -> io::Result<()> {
    let findings = {
        let _progress = Progress::start("Checking the data folder and the keyring");
        tokio::task::spawn_blocking(move || look(&settings, is_up)).await?
    };
    findings.into_iter().for_each(|(name, finding)| report.add(name, finding));
    Ok(())
}

fn look(settings: &Settings, is_up: bool) -> Vec<(&'static str, Finding)> {
    let unlock = Unlock { passphrase: settings.passphrase.clone(), keyring_timeout: KEYRING_LIMIT };
    let (folder, mut key) = folder_and_key(&settings.data_dir, &unlock);
    if is_up && key.status == Status::Fault {
        // The broker that answered has its key, so this can matter only to another.
        key.status = Status::Warning;
    }
    let mut findings = vec![("data folder", folder), ("keyring", key)];
    if !is_up {
        findings.push(("API port", port(settings.listen, "--listen")));
        findings.push(("S3 port", port(settings.s3_listen, "--s3-listen")));
    }
    findings
}

fn folder_and_key(path: &Path, unlock: &Unlock) -> (Finding, Finding) {
    let shown = path.display();
    let unchecked = |folder| (folder, Finding::skipped("the data folder comes first"));
    let is_new = || (Finding::ok(format!("{shown} holds no data yet")), home_for_a_new_key(unlock));
    match path.join("lanyard.db").metadata() {
        Ok(_) => {}
        Err(_) if ["lanyard.db-wal", "lanyard.lock"].iter().any(|name| path.join(name).exists()) => {}
        Err(error) if error.kind() == ErrorKind::NotFound => return is_new(),
        Err(error) => {
            let remedy = "Run this as the folder's owner, or choose another with --data-dir";
            return unchecked(Finding::fault(format!("{shown} cannot be used: {error}"), remedy));
        }
    }
    if is_open_to_others(path) {
        return unchecked(Finding::fault(
            format!("other users can reach {shown}"),
            "Run `chmod -R go=` on it",
        ));
    }
    let opens = Finding::ok(format!("{shown} is private, and its database opens"));
    match examine(path, unlock) {
        Ok(None) => is_new(),
        Ok(Some(MasterKeyHome::Keyring)) => (opens, Finding::ok("it holds this folder's key")),
        Ok(Some(MasterKeyHome::Passphrase)) => {
            (opens, Finding::ok("not needed: LANYARD_PASSPHRASE opens this folder"))
        }
        Err(OpenError::Vault(VaultError::PassphraseNeeded)) => (
            opens,
            Finding::skipped("not needed: this folder has a passphrase. Set LANYARD_PASSPHRASE to try it"),
        ),
        Err(OpenError::Vault(error)) => (opens, Finding::of_error(error)),
        Err(OpenError::FolderInUse { .. }) => (
            Finding::ok(format!("{shown} is private, and a broker has it open")),
            Finding::ok("not needed: that broker has unlocked the folder"),
        ),
        Err(error) => unchecked(Finding::of_error(error)),
    }
}

fn home_for_a_new_key(unlock: &Unlock) -> Finding {
    if unlock.passphrase.is_some() {
        return Finding::ok("not needed: LANYARD_PASSPHRASE is set");
    }
    match examine_keyring(unlock) {
        Ok(()) => Finding::ok("it answers"),
        Err(error @ VaultError::NoKeyring(_)) => {
            Finding { status: Status::Warning, ..Finding::of_error(error) }
        }
        Err(error) => Finding::of_error(error),
    }
}

fn port(address: SocketAddr, flag: &str) -> Finding {
    match TcpListener::bind(address) {
        Ok(_) => Finding::ok(format!("{address} is free")),
        Err(error) if error.kind() == ErrorKind::AddrInUse => Finding::fault(
            format!("{address} is in use"),
            format!(
                "If that is Lanyard, correct LANYARD_URL. If not, stop it, or choose another port with {flag}"
            ),
        ),
        Err(error) => Finding::fault(
            format!("{address} cannot be listened on: {error}"),
            format!("Choose another with {flag}"),
        ),
    }
}

#[cfg(unix)]
fn is_open_to_others(folder: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;

    folder.metadata().is_ok_and(|metadata| metadata.permissions().mode() & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_open_to_others(_: &Path) -> bool {
    false
}

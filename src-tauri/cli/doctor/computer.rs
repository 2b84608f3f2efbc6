//! Checks what a broker needs from this computer: a data folder, a keyring or a passphrase, and two ports.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::time::Duration;

use lanyard_api::MasterKeyHome;
use lanyard_broker::{OpenError, Unlock, VaultError, examine, examine_keyring};
use lanyard_client::broker_url;
use lanyard_server::Settings;

use super::{Cause, CheckResult, CheckStatus, DoctorReport};
use crate::environment;
use crate::terminal::Progress;

const KEYRING_TIMEOUT: Duration = Duration::from_secs(5);

struct FolderChecks {
    folder: CheckResult,
    key: CheckResult,
    /// Whether a running broker has the folder open.
    is_in_use: bool,
}

pub(crate) async fn check(report: &mut DoctorReport, settings: Settings, is_up: bool) -> io::Result<()> {
    let results = {
        let _progress = Progress::start("Checking the data folder and the keyring");
        tokio::task::spawn_blocking(move || run_checks(&settings, is_up)).await?
    };
    results.into_iter().for_each(|(name, result)| report.add(name, result));
    Ok(())
}

fn run_checks(settings: &Settings, is_up: bool) -> Vec<(&'static str, CheckResult)> {
    let unlock = Unlock { passphrase: settings.passphrase.clone(), keyring_timeout: KEYRING_TIMEOUT };
    let FolderChecks { folder, mut key, is_in_use } = folder_and_key(&settings.data_dir, &unlock);
    if is_up && key.status == CheckStatus::Fault {
        // The running broker already has its key, so this would only affect a new start.
        key.status = CheckStatus::Warning;
    }
    let mut results = vec![("data folder", folder), ("keyring", key)];
    if !is_up {
        let url = environment::url().ok().and_then(|url| broker_url(&url).ok());
        let tried_port = url.and_then(|url| url.port_or_known_default());
        for (name, address, flag) in
            [("API port", settings.listen, "--listen"), ("S3 port", settings.s3_listen, "--s3-listen")]
        {
            // Then what holds the port is the broker that was not reached, or is what answered in its place.
            let is_explained = is_in_use || tried_port == Some(address.port());
            let result = port(address, flag);
            results
                .push((name, if is_explained { result.caused_by(Cause::BrokerNotReached) } else { result }));
        }
    }
    results
}

fn folder_and_key(path: &Path, unlock: &Unlock) -> FolderChecks {
    let checked = |folder, key| FolderChecks { folder, key, is_in_use: false };
    let shown = path.display();
    let unchecked = |folder| checked(folder, CheckResult::skipped("the data folder comes first"));
    let is_new =
        || checked(CheckResult::ok(format!("{shown} holds no data yet")), check_new_key_storage(unlock));
    match path.join("lanyard.db").metadata() {
        Ok(_) => {}
        Err(_) if ["lanyard.db-wal", "lanyard.lock"].iter().any(|name| path.join(name).exists()) => {}
        Err(error) if error.kind() == ErrorKind::NotFound => return is_new(),
        Err(error) => {
            let remedy = "Run this as the folder's owner, or choose another with --data-dir";
            return unchecked(CheckResult::fault(format!("{shown} cannot be used: {error}"), remedy));
        }
    }
    if is_open_to_others(path) {
        return unchecked(CheckResult::fault(
            format!("other users can reach {shown}"),
            "Run `chmod -R go=` on it",
        ));
    }
    let opens = CheckResult::ok(format!("{shown} is private, and its database opens"));
    match examine(path, unlock) {
        Ok(None) => is_new(),
        Ok(Some(MasterKeyHome::Keyring)) => checked(opens, CheckResult::ok("it holds this folder's key")),
        Ok(Some(MasterKeyHome::Passphrase)) => {
            checked(opens, CheckResult::ok("not needed: LANYARD_PASSPHRASE opens this folder"))
        }
        Err(OpenError::Vault(VaultError::PassphraseNeeded)) => checked(
            opens,
            CheckResult::skipped(
                "not needed: this folder has a passphrase. Set LANYARD_PASSPHRASE to try it",
            ),
        ),
        Err(OpenError::Vault(error)) => checked(opens, CheckResult::of_error(error)),
        Err(OpenError::FolderInUse { .. }) => FolderChecks {
            folder: CheckResult::ok(format!("{shown} is private, and a broker has it open")),
            key: CheckResult::ok("not needed: that broker has unlocked the folder"),
            is_in_use: true,
        },
        Err(error) => unchecked(CheckResult::of_error(error)),
    }
}

fn check_new_key_storage(unlock: &Unlock) -> CheckResult {
    if unlock.passphrase.is_some() {
        return CheckResult::ok("not needed: LANYARD_PASSPHRASE is set");
    }
    match examine_keyring(unlock) {
        Ok(()) => CheckResult::ok("it answers"),
        Err(error @ VaultError::NoKeyring(_)) => {
            CheckResult { status: CheckStatus::Warning, ..CheckResult::of_error(error) }
        }
        Err(error) => CheckResult::of_error(error),
    }
}

fn port(address: SocketAddr, flag: &str) -> CheckResult {
    match TcpListener::bind(address) {
        Ok(_) => CheckResult::ok(format!("{address} is free")),
        Err(error) if error.kind() == ErrorKind::AddrInUse => CheckResult::fault(
            format!("{address} is in use"),
            format!(
                "If that is Lanyard, correct LANYARD_URL. If not, stop it, or choose another port with {flag}"
            ),
        ),
        Err(error) => CheckResult::fault(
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

//! Keeps Lanyard's secrets out of the command's environment.

use std::io;
use std::process::Command;

/// Whole prefixes are withheld, which also covers secrets that a later release adds.
const OWN_PREFIXES: [&str; 3] = ["LANYARD_", "AA_", "AGENTWRIT_"];
/// The broker reads secrets from these as well.
const OTHER_SECRETS: [&str; 3] =
    ["FLAREINSPECT_EDIT_SCOPE", "FULA_MCP_REVOCATION_INTERNAL_TOKEN", "JWT_SECRET"];
/// The command needs these files to reach the broker with its token. They give no rights there.
const PASSED_ON: [&str; 3] = ["LANYARD_CA_CERT", "LANYARD_CLIENT_CERT", "LANYARD_CLIENT_KEY"];
const SECRET_WORDS: [&str; 4] = ["SECRET", "PASSPHRASE", "TOKEN", "EDIT_SCOPE"];
/// A shorter secret would be found by chance in variables that have nothing to do with it.
const MIN_SEARCHED_BYTES: usize = 12;

/// Takes Lanyard's variables out of the command's environment, and any other that holds a copy of a secret.
pub(crate) fn withhold_secrets(command: &mut Command) -> io::Result<()> {
    let variables: Vec<_> = std::env::vars_os()
        .map(|(name, value)| {
            (name.to_string_lossy().to_uppercase(), value.to_string_lossy().into_owned(), name)
        })
        .collect();
    let secrets: Vec<_> = variables
        .iter()
        .filter(|(name, ..)| is_own(name) && SECRET_WORDS.iter().any(|word| name.contains(word)))
        .map(|(_, value, _)| value.trim())
        .filter(|secret| secret.len() >= MIN_SEARCHED_BYTES)
        .collect();
    for (name, value, exact_name) in &variables {
        if is_own(name) || secrets.iter().any(|secret| value.contains(secret)) {
            command.env_remove(exact_name);
        }
    }
    hide_own_environment()
}

fn is_own(name: &str) -> bool {
    !PASSED_ON.contains(&name)
        && (OWN_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) || OTHER_SECRETS.contains(&name))
}

/// Stops the command from reading the app's secret in /proc/$PPID/environ.
#[cfg(target_os = "linux")]
fn hide_own_environment() -> io::Result<()> {
    use rustix::process::{DumpableBehavior, set_dumpable_behavior};

    Ok(set_dumpable_behavior(DumpableBehavior::NotDumpable)?)
}

#[cfg(not(target_os = "linux"))]
fn hide_own_environment() -> io::Result<()> {
    Ok(())
}

//! Signs in as admin. The secret comes from a variable or a prompt, never from the keyring or the data folder:
//! otherwise an agent with a shell could turn its own switch on.

use std::collections::BTreeSet;

use lanyard_api::Secret;
use lanyard_client::Admin;
use lanyard_policy::Gate;
use lanyard_server::variable;

use crate::environment;
use crate::error::CliError;
use crate::terminal::{ask_secret, can_ask, eprint_line};

const HELP: &str = "\
Environment:
  LANYARD_URL           The broker [default: http://127.0.0.1:7311]
  LANYARD_ADMIN_SECRET  Its admin secret, or your own secret there. Without it, a terminal is asked.
  LANYARD_CA_CERT       A PEM file with the private CA that signed its certificate
  LANYARD_CLIENT_CERT   With LANYARD_CLIENT_KEY, the PEM files of a certificate to present to it";

pub(crate) fn help_after(examples: &str) -> String {
    format!("{examples}\n\n{HELP}")
}

pub(crate) async fn connect() -> Result<Admin, CliError> {
    let client = environment::client().await?;
    let secret = match given_secret()? {
        Some(secret) => secret,
        None if can_ask() => ask_secret("Admin secret: ").await?,
        None => {
            let advice =
                "this needs the admin secret. Set LANYARD_ADMIN_SECRET, or run it on a terminal to be asked";
            return Err(CliError::Usage(advice.into()));
        }
    };
    Ok(Admin::with_secret(client, secret))
}

/// Not trimmed: a person chose it, and its spaces count.
pub(crate) fn given_secret() -> Result<Option<Secret>, CliError> {
    Ok(variable("LANYARD_ADMIN_SECRET")?.filter(|text| !text.is_empty()).map(Secret::from))
}

/// For `gates` in something that has been saved, where a misspelt name would do nothing in silence. So a list of gates
/// that cannot be read is no failure.
pub(crate) async fn warn_of_undefined_gates(admin: &Admin, gates: impl IntoIterator<Item = &Gate>) {
    let gates = BTreeSet::from_iter(gates);
    if gates.is_empty() {
        return;
    }
    let Ok(defined) = admin.gates().await else { return };
    for gate in gates.into_iter().filter(|gate| defined.gates.iter().all(|known| known.name != **gate)) {
        eprint_line(format_args!(
            "warning: no gate is named {gate}, so only an edit check can use that name"
        ));
    }
}

//! Admin rights come from the admin secret alone, never from the keyring or the data folder:
//! otherwise an agent with a shell could turn its own switch on.

use lanyard_client::{Admin, Client};
use lanyard_server::{DEFAULT_LISTEN, variable};

use crate::failure::Failure;
use crate::terminal::{ask_secret, can_ask};

pub const HELP: &str = "\
Environment:
  LANYARD_URL           The broker [default: http://127.0.0.1:7311]
  LANYARD_ADMIN_SECRET  Its admin secret. Without it, a terminal is asked.";

pub fn help_after(examples: &str) -> String {
    format!("{examples}\n\n{HELP}")
}

pub fn url() -> Result<String, Failure> {
    Ok(given("LANYARD_URL")?.unwrap_or_else(|| format!("http://{DEFAULT_LISTEN}")))
}

pub async fn connect() -> Result<Admin, Failure> {
    let client = Client::new(&url()?).map_err(|error| Failure::Misused(format!("LANYARD_URL: {error}")))?;
    let secret = match given("LANYARD_ADMIN_SECRET")? {
        Some(secret) => secret.into(),
        None if can_ask() => ask_secret("Admin secret: ").await?,
        None => {
            let advice =
                "this needs the admin secret. Set LANYARD_ADMIN_SECRET, or run it on a terminal to be asked";
            return Err(Failure::Misused(advice.into()));
        }
    };
    Ok(Admin::with_secret(client, secret))
}

fn given(name: &str) -> Result<Option<String>, Failure> {
    Ok(variable(name)?.filter(|text| !text.is_empty()))
}

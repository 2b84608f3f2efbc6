//! Which broker a command talks to, and as whom.

use std::fmt::Display;

use lanyard_api::{AppLogin, Secret};
use lanyard_client::Client;
use lanyard_server::{DEFAULT_LISTEN, variable};

use crate::error::CliError;
use crate::input::read_text;

pub(crate) fn url() -> Result<String, CliError> {
    Ok(given("LANYARD_URL")?.unwrap_or_else(|| format!("http://{DEFAULT_LISTEN}")))
}

pub(crate) async fn client() -> Result<Client, CliError> {
    let url = url()?;
    lanyard_client::broker_url(&url).map_err(|error| usage_error("LANYARD_URL", error))?;
    let Some(pem) = ca_pem().await? else { return Ok(Client::new(&url)?) };
    Client::with_ca(&url, pem.as_bytes()).map_err(|error| usage_error("LANYARD_CA_CERT", error))
}

/// The private CA that signed the broker's certificate.
pub(crate) async fn ca_pem() -> Result<Option<String>, CliError> {
    let Some(path) = given("LANYARD_CA_CERT")? else { return Ok(None) };
    let pem = read_text(path.as_ref()).await.map_err(|error| usage_error("LANYARD_CA_CERT", error))?;
    Ok(Some(pem.expose().into()))
}

fn usage_error(name: &str, fault: impl Display) -> CliError {
    CliError::Usage(format!("{name}: {fault}"))
}

/// None unless both the client id and the secret are set.
pub(crate) fn app_login() -> Result<Option<AppLogin>, CliError> {
    let both = given("LANYARD_CLIENT_ID")?.zip(given_secret("LANYARD_CLIENT_SECRET")?);
    Ok(both.map(|(client_id, client_secret)| AppLogin { client_id, client_secret }))
}

/// The variable, trimmed. A blank one counts as unset.
pub(crate) fn given(name: &str) -> Result<Option<String>, CliError> {
    Ok(variable(name)?.map(|text| text.trim().to_owned()).filter(|text| !text.is_empty()))
}

pub(crate) fn given_secret(name: &str) -> Result<Option<Secret>, CliError> {
    Ok(given(name)?.map(Secret::from))
}

//! Which broker a command talks to, and as whom.

use std::fmt::Display;
use std::path::Path;

use lanyard_api::{AppLogin, Secret};
use lanyard_client::{Client, ClientCertificate, ClientTls, Error, TlsError};
use lanyard_server::{DEFAULT_LISTEN, variable};

use crate::error::CliError;
use crate::input::read_text;

pub(crate) fn url() -> Result<String, CliError> {
    Ok(given("LANYARD_URL")?.unwrap_or_else(|| format!("http://{DEFAULT_LISTEN}")))
}

pub(crate) async fn client() -> Result<Client, CliError> {
    let url = url()?;
    lanyard_client::broker_url(&url).map_err(|error| usage_error("LANYARD_URL", error))?;
    Client::with_tls(&url, &tls().await?).map_err(client_error)
}

/// For a failure to make a client from these variables.
pub(crate) fn client_error(error: Error) -> CliError {
    match error {
        Error::Tls(error) => tls_error(error),
        other => other.into(),
    }
}

/// The private CA that signed the broker's certificate, and the certificate to present to it.
pub(crate) async fn tls() -> Result<ClientTls, CliError> {
    let ca_pem = match given("LANYARD_CA_CERT")? {
        Some(path) => {
            Some(read_text(path.as_ref()).await.map_err(|error| usage_error("LANYARD_CA_CERT", error))?)
        }
        None => None,
    };
    let client_certificate = match (given("LANYARD_CLIENT_CERT")?, given("LANYARD_CLIENT_KEY")?) {
        (Some(certificate), key) => Some(
            ClientCertificate::open(certificate.as_ref(), key.as_ref().map(Path::new)).map_err(tls_error)?,
        ),
        (None, Some(_)) => {
            return Err(CliError::Usage("LANYARD_CLIENT_KEY needs LANYARD_CLIENT_CERT too".into()));
        }
        (None, None) => None,
    };
    Ok(ClientTls { ca_pem: ca_pem.map(|pem| pem.expose().into()), client_certificate })
}

/// Names the variable that is at fault.
fn tls_error(error: TlsError) -> CliError {
    let name = match error {
        TlsError::Ca(_) => "LANYARD_CA_CERT",
        TlsError::Certificate(_) => "LANYARD_CLIENT_CERT",
        TlsError::Key(_) => "LANYARD_CLIENT_KEY",
    };
    usage_error(name, error)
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

//! Signs in to a remote broker, and finds out whether it is Lanyard or AgentWrit.

use lanyard_broker::Remote;
use lanyard_client::{Admin, Client, ClientTls, Error, TlsError, agentwrit};
use reqwest::{Method, StatusCode};
use serde::Serialize;
use ts_rs::TS;

#[derive(Clone)]
pub(crate) struct BrokerSession {
    pub admin: Admin,
    pub url: String,
    pub kind: BrokerKind,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "snake_case")]
pub(crate) enum BrokerKind {
    Embedded,
    Lanyard,
    AgentWrit,
}

/// One variant for each thing that the person would have to correct.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SignInError {
    #[error(transparent)]
    Address(Error),
    #[error(
        "nothing at this address answers as a Lanyard or AgentWrit broker does. Give its URL without /v1"
    )]
    NotABroker,
    #[error("{0}")]
    Certificate(String),
    #[error("{0}")]
    ClientCertificate(String),
    #[error("the broker refused this admin secret")]
    Secret,
}

impl BrokerSession {
    pub(crate) async fn open(remote: &Remote) -> Result<Self, SignInError> {
        let client = Client::with_tls(&remote.url, &tls_of(remote))?;
        // Checked first, so that a mistyped address does not receive the secret.
        let health = client.health().await?;

        let token = client.log_in_admin(remote.admin_secret.clone()).await?.token.access_token;
        // AgentWrit has no such route.
        let probe = client.request(Method::GET, &["credentials"]).query(&[("limit", 1)]);
        let (kind, client) = match client.exchange(probe.bearer_auth(token.expose())).await?.status() {
            StatusCode::OK => (BrokerKind::Lanyard, client),
            StatusCode::NOT_FOUND => (BrokerKind::AgentWrit, agentwrit::adapt(client, health.version)?),
            _ => return Err(SignInError::NotABroker),
        };
        let admin = Admin::with_secret(client, remote.admin_secret.clone());
        Ok(Self { admin, url: remote.url.clone(), kind })
    }
}

pub(crate) fn tls_of(remote: &Remote) -> ClientTls {
    ClientTls { ca_pem: remote.ca_pem.clone(), client_certificate: remote.client_certificate.clone() }
}

impl From<Error> for SignInError {
    fn from(error: Error) -> Self {
        match &error {
            Error::Unexpected(_) => Self::NotABroker,
            Error::Tls(TlsError::Ca(_)) => Self::Certificate(error.to_string()),
            Error::Tls(_) => Self::ClientCertificate(error.to_string()),
            // The TLS library's error arrives only as text.
            Error::Unreachable { cause, .. } if cause.contains("client certificate") => {
                Self::ClientCertificate(format!("{cause}. Give one from the CA that it trusts"))
            }
            Error::Unreachable { cause, .. } if cause.contains("peer certificate") => {
                Self::Certificate(format!(
                    "its certificate is not trusted ({cause}). Give the CA that signed it, and a URL with a name that it lists"
                ))
            }
            _ if error.status() == Some(404) => Self::NotABroker,
            _ if error.status() == Some(401) => Self::Secret,
            _ => Self::Address(error),
        }
    }
}

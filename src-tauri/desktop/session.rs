//! Signs in to a remote broker, and finds out whether it is Lanyard or AgentWrit.

use lanyard_broker::Remote;
use lanyard_client::{Admin, Client, Error, agentwrit};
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
    #[error("the broker refused this admin secret")]
    Secret,
}

impl BrokerSession {
    pub(crate) async fn open(remote: &Remote) -> Result<Self, SignInError> {
        let mut client = Client::new(&remote.url).map_err(SignInError::Address)?;
        if let Some(ca) = &remote.ca_pem {
            client = Client::with_ca(&remote.url, ca.as_bytes())
                .map_err(|error| SignInError::Certificate(error.to_string()))?;
        }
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

impl From<Error> for SignInError {
    fn from(error: Error) -> Self {
        match &error {
            Error::Unexpected(_) => Self::NotABroker,
            // The TLS library's error arrives only as text.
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

//! Signing a gate in to its upstream by OAuth.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{OpenEnum, Secret, Time};

/// Begins a sign-in.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewLogin {
    /// Where the provider sends the person's browser afterwards: an http URL on their own loopback.
    pub redirect_uri: String,
}

/// A sign-in that waits for a person, for ten minutes.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PendingLogin {
    /// The provider's page, for their browser.
    pub authorization_url: String,
}

/// The provider's answer to a sign-in.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LoginCallback {
    /// The query with which the browser came to the `redirect_uri`.
    pub callback_query: Secret,
}

/// How a gate's sign-in stands.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct SignInStatus {
    /// Whether the gate holds tokens that it can use.
    #[ts(as = "SignInState")]
    #[schema(value_type = SignInState)]
    pub state: OpenEnum<SignInState>,
    /// When it was signed in, or lapsed.
    pub at: Option<Time>,
}

/// Whether a gate holds OAuth tokens that it can use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum SignInState {
    /// It has none, and its upstream has asked for one.
    Needed,
    /// It has tokens, and none has been refused for good.
    SignedIn,
    /// Its tokens were refused, and cannot be refreshed.
    Lapsed,
}

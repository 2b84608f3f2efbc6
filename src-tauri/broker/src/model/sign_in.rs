//! What a gate holds after a person has signed it in to its upstream by OAuth.

use lanyard_api::{Secret, Time};

/// A gate's OAuth tokens, and what it takes to refresh them.
#[derive(Clone)]
pub struct SignIn {
    /// When the person signed in. Refreshing keeps it, so it also tells one sign-in from another.
    pub signed_in_at: Time,
    /// Where the tokens came from, and the only place that the refresh token is sent.
    pub token_endpoint: String,
    /// The `resource` that the tokens were asked for.
    pub resource: String,
    /// The client that was given or registered.
    pub client_id: String,
    /// Its secret, unless it is a public client.
    pub client_secret: Option<Secret>,
    /// The provider takes that secret in the body, and not as Basic authentication.
    pub posts_client_secret: bool,
    /// Sent to the upstream as a Bearer token.
    pub access_token: Secret,
    /// None if the provider gave none.
    pub refresh_token: Option<Secret>,
    /// Shortly before the access token expires. None if the provider did not say.
    pub refresh_at: Option<Time>,
    /// When the tokens were found to be dead. Only a new sign-in helps.
    pub lapsed_at: Option<Time>,
}

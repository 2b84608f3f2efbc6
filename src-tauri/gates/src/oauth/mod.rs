//! Gates whose upstreams sign in by OAuth.
//!
//! [`login`] gets tokens once a person has agreed in their browser. [`session`] puts them on each request, and
//! refreshes them. The protocol itself is rmcp's and oauth2's, and [`provider`] carries their requests.

mod login;
mod provider;
mod session;

use axum::http::{HeaderValue, StatusCode, header};
use reqwest::{Client, Request, Response};

pub(crate) use self::login::PendingLogins;
pub(crate) use self::session::OAuthSession;
use crate::health::Health;

/// Sends a request to a gate's upstream, with the gate's access token if it is signed in.
pub(crate) async fn send(health: &Health, client: &Client, request: Request) -> reqwest::Result<Response> {
    if let Some(session) = health.session() {
        return session.send(client, request).await;
    }
    let has_key = request.headers().contains_key(header::AUTHORIZATION);
    let reply = client.execute(request).await?;
    health.set_needs_sign_in(!has_key && asks_for_token(&reply));
    Ok(reply)
}

fn asks_for_token(reply: &Response) -> bool {
    let is_bearer = |value: &HeaderValue| value.as_bytes().to_ascii_lowercase().starts_with(b"bearer");
    reply.status() == StatusCode::UNAUTHORIZED
        && reply.headers().get_all(header::WWW_AUTHENTICATE).iter().any(is_bearer)
}

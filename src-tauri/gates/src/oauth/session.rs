//! Sends a signed-in gate's requests with its access token, and refreshes that once however many calls wait.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderValue, StatusCode, header};
use lanyard_api::{Secret, Time};
use lanyard_broker::{Broker, Refusal, SignIn};
use lanyard_net::{parse_url, root_cause};
use lanyard_policy::Gate;
use oauth2::basic::{BasicClient, BasicErrorResponseType};
use oauth2::{AuthType, ClientId, ClientSecret, RefreshToken, RequestTokenError, TokenResponse, TokenUrl};
use parking_lot::Mutex;
use reqwest::{Client, Request, Response};

use super::provider::ProviderClient;
use crate::redaction::Redactor;

/// A token is refreshed this long before it expires, or after half its life if that is later.
const EARLY_SECONDS: i64 = 60;
/// The wait after a refresh that failed or that a 401 caused. An agent may be able to provoke 401s at will.
const PAUSE_SECONDS: i64 = 10;
/// A replaced token may work for a while yet, so the tokens of this many refreshes stay blanked.
const REMEMBERED: usize = 4;

/// One sign-in of one gate. Every upstream that the gate has meanwhile shares it, since a provider may end the
/// sign-in if a refresh token is used twice.
pub(crate) struct OAuthSession {
    broker: Broker,
    gate: Gate,
    tokens: Mutex<Tokens>,
    /// Held during a refresh. It holds the time before which there is no other.
    next_refresh: tokio::sync::Mutex<Option<Time>>,
}

/// Changed together, so that no token is sent before it is blanked.
struct Tokens {
    current: Arc<SignIn>,
    earlier: VecDeque<Arc<SignIn>>,
    redactor: Arc<Redactor>,
}

enum RefreshError {
    /// The provider will never take this refresh token.
    Refused,
    Failed(String),
}

impl OAuthSession {
    pub(crate) fn new(broker: Broker, gate: Gate, sign_in: Arc<SignIn>) -> Result<Self, Refusal> {
        let tokens = Mutex::new(Tokens::new(sign_in, VecDeque::new())?);
        Ok(Self { broker, gate, tokens, next_refresh: None.into() })
    }

    pub(crate) fn current(&self) -> Arc<SignIn> {
        self.tokens.lock().current.clone()
    }

    /// Knows every token that has lately been sent.
    pub(crate) fn redactor(&self) -> Arc<Redactor> {
        self.tokens.lock().redactor.clone()
    }

    /// After a 401 the request is sent once more with a new token, unless its body was a stream.
    ///
    /// If no new token can be had, the old one is sent, and the caller gets what the upstream says to that.
    pub(crate) async fn send(
        self: &Arc<Self>,
        client: &Client,
        request: Request,
    ) -> reqwest::Result<Response> {
        let mut sent = self.current();
        if sent.refresh_token.is_some() && sent.refresh_at.is_some_and(|due| due <= self.broker.calls().now())
        {
            sent = self.replace(sent, false).await;
        }
        let copy = request.try_clone();
        let reply = client.execute(with_token(request, &sent)).await?;
        if reply.status() != StatusCode::UNAUTHORIZED {
            return Ok(reply);
        }
        let new = self.replace(sent.clone(), true).await;
        match copy.filter(|_| new.access_token.expose() != sent.access_token.expose()) {
            Some(copy) => client.execute(with_token(copy, &new)).await,
            None => Ok(reply),
        }
    }

    /// The tokens that take the place of `stale`. In a task of its own, so that a caller who hangs up cannot lose
    /// a refresh token that the provider has already rotated.
    async fn replace(self: &Arc<Self>, stale: Arc<SignIn>, was_rejected: bool) -> Arc<SignIn> {
        let session = self.clone();
        let _ = tokio::spawn(async move { session.refresh(&stale, was_rejected).await }).await;
        self.current()
    }

    async fn refresh(&self, stale: &Arc<SignIn>, was_rejected: bool) {
        let mut next_refresh = self.next_refresh.lock().await;
        let (calls, gate) = (self.broker.calls(), &self.gate);
        let is_paused = next_refresh.is_some_and(|next| calls.now() < next);
        if !Arc::ptr_eq(stale, &self.current()) || stale.lapsed_at.is_some() || is_paused {
            return;
        }
        let outcome = refreshed(stale, calls.now()).await;
        if was_rejected || outcome.is_err() {
            *next_refresh = Some(calls.now().plus_seconds(PAUSE_SECONDS));
        }
        let new = Arc::new(match outcome {
            Ok(new) => new,
            Err(RefreshError::Refused) => SignIn { lapsed_at: Some(calls.now()), ..(**stale).clone() },
            Err(RefreshError::Failed(cause)) => {
                return tracing::warn!("the gate {gate} could not refresh its sign-in: {cause}");
            }
        });
        let saved = match self.remember(new.clone()) {
            Ok(()) => calls.update_sign_in(gate.clone(), new).await,
            Err(refusal) => Err(refusal),
        };
        if let Err(refusal) = saved {
            tracing::warn!("the gate {gate} could not store its refreshed sign-in: {}", refusal.detail);
        }
    }

    fn remember(&self, new: Arc<SignIn>) -> Result<(), Refusal> {
        let mut tokens = self.tokens.lock();
        let earlier =
            [&tokens.current].into_iter().chain(&tokens.earlier).take(REMEMBERED).cloned().collect();
        *tokens = Tokens::new(new, earlier)?;
        Ok(())
    }
}

impl Tokens {
    fn new(current: Arc<SignIn>, earlier: VecDeque<Arc<SignIn>>) -> Result<Self, Refusal> {
        let secrets = earlier.iter().chain([&current]).flat_map(|sign_in| {
            [&sign_in.access_token].into_iter().chain(&sign_in.refresh_token).chain(&sign_in.client_secret)
        });
        let redactor = Redactor::new(secrets.map(Secret::expose)).map_err(Refusal::internal)?.into();
        Ok(Self { current, earlier, redactor })
    }
}

pub(super) fn refresh_time(now: Time, expires_in: Option<Duration>) -> Option<Time> {
    let life = i64::from(u32::try_from(expires_in?.as_secs()).ok()?);
    Some(now.plus_seconds((life - EARLY_SECONDS).max(life / 2).max(1)))
}

fn with_token(mut request: Request, sign_in: &SignIn) -> Request {
    // A token that cannot stand in a header is left out, and the upstream refuses the request.
    if let Ok(mut value) = HeaderValue::try_from(format!("Bearer {}", sign_in.access_token.expose())) {
        value.set_sensitive(true);
        request.headers_mut().insert(header::AUTHORIZATION, value);
    }
    request
}

async fn refreshed(old: &SignIn, now: Time) -> Result<SignIn, RefreshError> {
    let (Some(token), Some(endpoint)) = (&old.refresh_token, parse_url(&old.token_endpoint)) else {
        return Err(RefreshError::Refused);
    };
    // The endpoint was checked against the upstream when the person signed in.
    let provider = ProviderClient::for_upstream(&endpoint);
    let mut client = BasicClient::new(ClientId::new(old.client_id.clone()))
        .set_token_uri(TokenUrl::from_url(endpoint))
        .set_auth_type(if old.posts_client_secret { AuthType::RequestBody } else { AuthType::BasicAuth });
    if let Some(secret) = &old.client_secret {
        client = client.set_client_secret(ClientSecret::new(secret.expose().into()));
    }
    let token = RefreshToken::new(token.expose().into());
    let request = client.exchange_refresh_token(&token).add_extra_param("resource", &old.resource);
    // The provider's own words stay out of the error, which is logged.
    let tokens = request.request_async(&provider).await.map_err(|error| match error {
        RequestTokenError::ServerResponse(answer) => match answer.error() {
            // Such as `server_error`, which may pass.
            BasicErrorResponseType::Extension(_) => {
                RefreshError::Failed("the provider answered with an error".into())
            }
            _ => RefreshError::Refused,
        },
        RequestTokenError::Request(error) => RefreshError::Failed(root_cause(&error)),
        _ => RefreshError::Failed("the provider's reply holds no token".into()),
    })?;
    let rotated = tokens.refresh_token().map(|token| token.secret().as_str().into());
    Ok(SignIn {
        access_token: tokens.access_token().secret().as_str().into(),
        refresh_token: rotated.or_else(|| old.refresh_token.clone()),
        refresh_at: refresh_time(now, tokens.expires_in()),
        ..old.clone()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_refreshed_before_it_expires_and_never_at_once() {
        let after = |seconds| {
            refresh_time(Time::from_micros(0), Some(Duration::from_secs(seconds))).map(Time::seconds)
        };
        assert_eq!([3600, 100, 2, 0].map(after), [3540, 50, 1, 1].map(Some));
        assert_eq!(after(u64::MAX), None);
    }
}

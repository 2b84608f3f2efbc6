//! The two halves of a sign-in: finding the provider's page, and trading its answer for tokens.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;

use lanyard_api::{GateStatus, LoginCallback, NewLogin, OAuthClient, PendingLogin, Secret, Time};
use lanyard_broker::calls::GateConfig;
use lanyard_broker::privilege::Grant;
use lanyard_broker::{Allowed, Refusal, SignIn};
use lanyard_net::{is_exposed, parse_url};
use lanyard_policy::{Gate, Reason};
use oauth2::TokenResponse;
use parking_lot::Mutex;
use reqwest::Url;
use rmcp::transport::auth::{AuthError, AuthorizationManager, AuthorizationMetadata, OAuthClientConfig};

use super::provider::ProviderClient;
use super::session::refresh_time;
use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::redaction::Redactor;

const WAIT_SECONDS: i64 = 600;
const OFFLINE_ACCESS: &str = "offline_access";

/// The sign-ins that wait for a person. A gate has at most one, its latest.
#[derive(Default)]
pub(crate) struct PendingLogins(Mutex<HashMap<Gate, Login>>);

struct Login {
    /// Holds the PKCE verifier, and the issuer that the answer must come from.
    manager: AuthorizationManager,
    metadata: AuthorizationMetadata,
    client: OAuthClientConfig,
    authorization_url: Url,
    gate: GateConfig,
    expires_at: Time,
}

impl Gates {
    /// Discovers the gate's provider, registers there unless the gate names a client, and gives the page to open.
    pub async fn start_login(
        &self,
        _: &Allowed<Grant>,
        name: Gate,
        NewLogin { redirect_uri }: NewLogin,
    ) -> Result<PendingLogin, Refusal> {
        if parse_url(&redirect_uri).is_none_or(|uri| uri.scheme() != "http" || is_exposed(&uri)) {
            return Err(Refusal::invalid("redirect_uri must be an http URL on loopback"));
        }
        let (gate, now) = (self.load(&name).await?, self.broker.calls().now());
        let login = Login::begin(&gate, &redirect_uri, now.plus_seconds(WAIT_SECONDS)).await?;
        let authorization_url = login.authorization_url.to_string();
        let mut logins = self.logins.0.lock();
        logins.retain(|_, login| now < login.expires_at);
        logins.insert(name, login);
        Ok(PendingLogin { authorization_url })
    }

    /// Trades the provider's answer for tokens, and stores them.
    pub async fn finish_login(
        &self,
        caller: &Allowed<Grant>,
        name: Gate,
        LoginCallback { callback_query }: LoginCallback,
    ) -> Result<GateStatus, Refusal> {
        let (gate, now) = (self.load(&name).await?, self.broker.calls().now());
        let login = self.logins.0.lock().remove(&name).filter(|login| now < login.expires_at);
        let login = login.ok_or_else(|| {
            Refusal::new(Reason::Conflict, "no sign-in is waiting at this gate").hint("Sign in again")
        })?;
        let sign_in = login.finish(&gate, &callback_query, now).await?;
        self.broker.gates().sign_in(caller, name.clone(), login.gate, sign_in).await?;
        self.describe(&name).await
    }
}

impl Login {
    async fn begin(gate: &LoadedGate, redirect_uri: &str, expires_at: Time) -> Result<Self, Refusal> {
        let upstream = upstream_of(gate)?;
        let provider = ProviderClient::for_upstream(&upstream);
        let failed = |step| move |error: AuthError| fault(&gate.redactor, step, explain(&error));

        let manager = AuthorizationManager::new_with_oauth_http_client(upstream, Arc::new(provider)).await;
        let mut manager = manager.map_err(failed("discovery"))?;
        let found = manager.resolve_metadata().await.map_err(failed("discovery"))?;
        // Otherwise the endpoints are guesses, and the person would be sent to a page that may not exist.
        if !found.source.is_discovered() {
            let detail = "the upstream names no OAuth provider";
            return Err(
                Refusal::new(Reason::UpstreamFailed, detail).hint("If it takes a key, send that in a header")
            );
        }
        manager.set_metadata(found.metadata.clone());

        let given = gate.definition().oauth.clone().unwrap_or_default();
        let scopes = match given.scopes.clone() {
            Some(scopes) => scopes,
            None => manager.select_initial_scopes(&[]).await,
        };
        let scopes: Vec<&str> = scopes.iter().map(String::as_str).collect();
        let client = match given_client(&gate.config, given, redirect_uri)? {
            Some(client) => client,
            None => manager.register_client("Lanyard", redirect_uri, &scopes).await.map_err(|error| {
                failed("registration")(error)
                    .hint("Register a client at the provider, and give the gate its client ID")
            })?,
        };
        manager.configure_client(client.clone()).map_err(failed("discovery"))?;

        let page = manager.get_authorization_url(&scopes).await.map_err(failed("discovery"))?;
        let mut authorization_url = Url::parse(&page).map_err(Refusal::internal)?;
        provider.check(&authorization_url).map_err(|error| fault(&gate.redactor, "discovery", error))?;
        // Without it, an OpenID provider ignores this scope and gives no refresh token.
        if scopes.contains(&OFFLINE_ACCESS) {
            authorization_url.query_pairs_mut().append_pair("prompt", "consent");
        }
        let (metadata, gate) = (found.metadata, gate.config.clone());
        Ok(Self { manager, metadata, client, authorization_url, gate, expires_at })
    }

    async fn finish(&self, gate: &LoadedGate, query: &Secret, now: Time) -> Result<SignIn, Refusal> {
        let mut callback = self.authorization_url.clone();
        callback.set_query(Some(query.expose()));
        let state = parameter(&callback, "state").unwrap_or_default();
        if parameter(&self.authorization_url, "state").as_ref() != Some(&state) {
            return Err(Refusal::invalid("this answer is for another sign-in").hint("Sign in again"));
        }
        let Some(code) = parameter(&callback, "code") else {
            let error = ["error", "error_description"].map(|name| parameter(&callback, name));
            return Err(fault(
                &gate.redactor,
                "the provider's page",
                Vec::from_iter(error.into_iter().flatten()).join(": "),
            ));
        };
        let sent = self.client.client_secret.iter().chain([&code]).map(String::as_str);
        let redactor = gate.redactor.union(&Redactor::new(sent).map_err(Refusal::internal)?);
        let issuer = parameter(&callback, "iss");
        let tokens = self.manager.exchange_code_for_token_with_issuer(&code, &state, issuer.as_deref()).await;
        let tokens = tokens.map_err(|error| fault(&redactor, "the token request", explain(&error)))?;

        let methods = self.metadata.additional_fields.get("token_endpoint_auth_methods_supported");
        let takes =
            |method: &str| methods.and_then(|it| it.as_array()).is_some_and(|it| it.contains(&method.into()));
        Ok(SignIn {
            signed_in_at: now,
            token_endpoint: self.metadata.token_endpoint.clone(),
            resource: parameter(&self.authorization_url, "resource").unwrap_or_default(),
            client_id: self.client.client_id.clone(),
            client_secret: self.client.client_secret.clone().map(Secret::from),
            posts_client_secret: takes("client_secret_post") && !takes("client_secret_basic"),
            access_token: tokens.access_token().secret().as_str().into(),
            refresh_token: tokens.refresh_token().map(|token| token.secret().as_str().into()),
            refresh_at: refresh_time(now, tokens.expires_in()),
            lapsed_at: None,
        })
    }
}

/// The gate's URL as it is told to the provider and the browser, so without its query, which may hold a key.
fn upstream_of(gate: &LoadedGate) -> Result<Url, Refusal> {
    let url = gate.definition().url.as_deref().ok_or_else(|| {
        Refusal::invalid("only a gate with a url signs in by OAuth")
            .hint("Give a local server its key in env")
    })?;
    let url = url.split(['?', '#']).next().filter(|url| !url.contains("{{secret:")).and_then(parse_url);
    let url =
        url.ok_or_else(|| Refusal::invalid("the gate's url holds a secret, which signing in would show"))?;
    if is_exposed(&url) {
        return Err(
            Refusal::invalid("the gate's url is plain http, which would expose its tokens").hint("Use https")
        );
    }
    Ok(url)
}

fn given_client(
    gate: &GateConfig,
    given: OAuthClient,
    redirect_uri: &str,
) -> Result<Option<OAuthClientConfig>, Refusal> {
    let Some(id) = given.client_id else { return Ok(None) };
    let mut client = OAuthClientConfig::new(id, redirect_uri);
    if let Some(template) = given.client_secret {
        client = client.with_client_secret(gate.fill_to_store(&template)?.expose());
    }
    Ok(Some(client))
}

fn parameter(url: &Url, name: &str) -> Option<String> {
    url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

/// A failed request has its cause beneath it.
fn explain(error: &AuthError) -> String {
    std::error::Error::source(error).map_or_else(|| error.to_string(), |cause| format!("{error}: {cause}"))
}

/// `cause` can be the provider's own text.
fn fault(redactor: &Redactor, step: &str, cause: impl Display) -> Refusal {
    let cause = redactor.text(&cause.to_string()).replace(char::is_control, " ");
    Refusal::new(Reason::UpstreamFailed, format!("signing in failed at {step}: {cause:.500}"))
}

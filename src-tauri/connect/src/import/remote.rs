//! Converts an entry that names a URL: its headers, and how it signs in.

use std::collections::BTreeMap;

use lanyard_api::OAuthClient;
use lanyard_net::HOP_BY_HOP;
use serde_json::Value;

use super::Obstacle;
use super::fields::EntryFields;
use super::server::Conversion;
use super::variables::{NEEDS_ONE_PROJECT, Part, joined};

/// Headers that belong to MCP's transport. A copy of the client's would break the gate's own requests.
const TRANSPORT_HEADERS: [&str; 7] = [
    "accept",
    "accept-encoding",
    "content-length",
    "content-type",
    "last-event-id",
    "mcp-protocol-version",
    "mcp-session-id",
];

impl Conversion<'_> {
    pub(super) fn take_remote(&mut self, url: &str) -> Result<(), Obstacle> {
        let mut headers = BTreeMap::new();
        for (name, value) in self.fields.take_map(&["headers", "http_headers"])? {
            let lower = name.to_ascii_lowercase();
            if TRANSPORT_HEADERS.contains(&lower.as_str()) || HOP_BY_HOP.contains(&lower.as_str()) {
                self.note(format!("Its {name} header is left out, since the gate sets that itself."));
            } else {
                let parts = self.variables.fill_value(&name, &value)?;
                headers.insert(name.clone(), self.secrets.protect_value(&name, &parts));
            }
        }
        for (name, variable) in self.fields.take_map(&["env_http_headers"])? {
            let value = self.variables.variable(&variable, None);
            headers.insert(name, self.secrets.protect_value(&variable, &[value]));
        }
        let variable = self.fields.take_text(&["bearer_token_env_var", "bearerTokenEnvVar"])?;
        let bearer = match (self.fields.take_text(&["bearer_token"])?, variable) {
            (Some(token), _) => {
                Some(("Authorization".into(), self.variables.fill_value("bearer_token", &token)?))
            }
            (None, Some(name)) => Some((name.clone(), vec![self.variables.variable(&name, None)])),
            (None, None) => None,
        };
        if let Some((name, mut parts)) = bearer {
            parts.insert(0, Part::Text("Bearer ".into()));
            headers.insert("Authorization".into(), self.secrets.protect_value(&name, &parts));
        }
        self.definition.headers = Some(headers).filter(|headers| !headers.is_empty());
        self.definition.url = self.secrets.protect_url(&self.variables.fill("url", url, &[])?)?;
        self.is_incomplete |= self.definition.url.is_none();
        if self.variables.uses_project && self.variables.project().is_none() {
            return Err(NEEDS_ONE_PROJECT.into());
        }
        self.take_oauth()
    }

    /// Each client has its own names for the same few settings. Discovery finds the rest.
    fn take_oauth(&mut self) -> Result<(), Obstacle> {
        let given = ["oauth", "auth"].map(|field| self.fields.take(field));
        let mut fields = EntryFields(
            given
                .iter()
                .flatten()
                .filter_map(Value::as_object)
                .flatten()
                .map(|(name, value)| (name.clone(), value.clone()))
                .collect(),
        );
        let scopes = [
            self.fields.take("scopes"),
            self.fields.take("oauthScopes"),
            fields.take("scopes"),
            fields.take("scope"),
        ];
        let scopes: Vec<String> = scopes
            .iter()
            .flatten()
            .flat_map(|scopes| scopes.as_array().map_or(std::slice::from_ref(scopes), Vec::as_slice))
            .filter_map(Value::as_str)
            .flat_map(|scopes| scopes.split_whitespace().map(Into::into))
            .collect();

        let mut client =
            OAuthClient { scopes: Some(scopes).filter(|scopes| !scopes.is_empty()), ..Default::default() };
        if let Some(id) = fields.take_text(&["clientId", "client_id", "CLIENT_ID"])? {
            client.client_id = joined(&self.variables.fill_value("client_id", &id)?);
            self.is_incomplete |= client.client_id.is_none();
        }
        if let Some(secret) = fields.take_text(&["clientSecret", "client_secret", "CLIENT_SECRET"])? {
            let parts = self.variables.fill_value("client_secret", &secret)?;
            client.client_secret = Some(self.secrets.protect_value("client_secret", &parts));
        }
        let port =
            fields.take_text(&["callbackPort"])?.map(|port| format!("http://localhost:{port}/callback"));
        client.redirect_uri = fields.take_text(&["redirectUri", "redirect_uri"])?.or(port);
        self.definition.oauth = Some(client).filter(|client| *client != OAuthClient::default());
        // What is left is named as not carried over.
        fields.take("enabled");
        self.fields.0.extend(fields.0.into_iter().map(|(name, value)| (format!("oauth.{name}"), value)));
        Ok(())
    }
}

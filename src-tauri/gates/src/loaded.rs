use std::sync::Arc;

use lanyard_api::{GateDefinition, Secret};
use lanyard_broker::Refusal;
use lanyard_broker::calls::{GateRecord, Unsealed};
use lanyard_policy::Gate;

use crate::gates::Gates;
use crate::health::{Health, UpstreamFault};
use crate::redaction::Redactor;
use crate::upstream_config::{self, UpstreamAddress, UpstreamConfig};
use crate::{http, mcp};

/// One gate, ready for calls. Any change to it or to a secret makes a new one.
pub struct LoadedGate {
    pub name: Gate,
    pub unsealed: Unsealed,
    pub redactor: Arc<Redactor>,
    pub health: Arc<Health>,
    pub token_value: Option<Secret>,
    /// A fault is told only to a caller whose call would have passed.
    upstream: Result<(UpstreamConfig, GateUpstream), UpstreamFault>,
}

#[derive(Clone)]
enum GateUpstream {
    Mcp(Arc<mcp::McpUpstream>),
    Http(Arc<http::HttpUpstream>),
}

/// What becomes of the token argument.
pub enum TokenAction<'a> {
    Keep,
    Remove,
    Fill(&'a str),
}

impl LoadedGate {
    /// Takes over the running server of `before`, if it is still the right one.
    pub fn new(
        gates: &Gates,
        name: Gate,
        unsealed: Unsealed,
        before: Option<&Self>,
    ) -> Result<Self, Refusal> {
        let filled = upstream_config::token_value(&unsealed)
            .and_then(|token| Ok((token, UpstreamConfig::of(&unsealed)?)));
        let token_value = filled.as_ref().ok().and_then(|(token, _)| token.clone());
        let secrets = unsealed.secrets_to_blank().chain(&token_value).map(Secret::expose);
        let redactor = Arc::new(Redactor::new(secrets).map_err(Refusal::internal)?);

        let config = filled.map(|(_, config)| config);
        let kept = before
            .filter(|before| matches!((&before.upstream, &config), (Ok((old, _)), Ok(new)) if old == new));
        if let Some(before) = kept {
            before.health.set_redactor(redactor.clone());
            let (health, upstream) = (before.health.clone(), before.upstream.clone());
            return Ok(Self { name, unsealed, redactor, health, token_value, upstream });
        }
        let health = Arc::new(Health::new(gates.broker.clone(), name.clone(), redactor.clone()));
        let upstream = config.map_err(|refusal| health.failed(&refusal.with_hint())).and_then(|config| {
            let upstream = match &config.address {
                UpstreamAddress::Http(endpoint) => {
                    GateUpstream::Http(Arc::new(http::HttpUpstream::new(endpoint, config.timeout, &health)?))
                }
                _ => GateUpstream::Mcp(Arc::new(mcp::McpUpstream::new(
                    config.clone(),
                    health.clone(),
                    gates.processes.clone(),
                ))),
            };
            Ok((config, upstream))
        });
        Ok(Self { name, unsealed, redactor, health, token_value, upstream })
    }

    pub fn record(&self) -> &Arc<GateRecord> {
        &self.unsealed.record
    }

    pub fn definition(&self) -> &GateDefinition {
        &self.record().definition
    }

    pub fn mcp(&self) -> Result<&mcp::McpUpstream, Refusal> {
        match &self.upstream.as_ref().map_err(UpstreamFault::clone)?.1 {
            GateUpstream::Mcp(upstream) => Ok(upstream),
            GateUpstream::Http(_) => Err(crate::gates::wrong_kind(&self.name, self.definition().kind)),
        }
    }

    pub fn http(&self) -> Result<&http::HttpUpstream, Refusal> {
        match &self.upstream.as_ref().map_err(UpstreamFault::clone)?.1 {
            GateUpstream::Http(upstream) => Ok(upstream),
            GateUpstream::Mcp(_) => Err(crate::gates::wrong_kind(&self.name, self.definition().kind)),
        }
    }

    /// `is_wanted`: the tool's schema declares the argument, or the JSON body has it.
    pub fn token_action(
        &self,
        is_read_only: bool,
        is_wanted: bool,
        holds_callers_token: bool,
    ) -> TokenAction<'_> {
        match &self.token_value {
            Some(value) if is_wanted => TokenAction::Fill(value.expose()),
            None if is_read_only && !holds_callers_token => TokenAction::Keep,
            _ => TokenAction::Remove,
        }
    }
}

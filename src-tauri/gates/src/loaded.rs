//! One gate ready for calls: its definition and secrets as of one commit, its redactor and its upstream.

use std::sync::Arc;

use lanyard_api::{GateDefinition, GateKind, Secret};
use lanyard_broker::Refusal;
use lanyard_broker::calls::GateConfig;
use lanyard_policy::{Gate, Reason};

use crate::gates::Gates;
use crate::health::{Health, UpstreamFault};
use crate::http::HttpUpstream;
use crate::mcp::McpUpstream;
use crate::redaction::Redactor;
use crate::upstream_config::{UpstreamAddress, UpstreamConfig};

/// Any change to the gate or to a secret makes a new one. A call keeps the one that it was judged with.
pub(crate) struct LoadedGate {
    pub(crate) name: Gate,
    pub(crate) config: GateConfig,
    /// Knows every key that this upstream is ever given, because a new key gets a new upstream.
    pub(crate) redactor: Arc<Redactor>,
    pub(crate) health: Arc<Health>,
    /// A fault is told only to a caller whose call would have passed.
    upstream: Result<(UpstreamConfig, GateUpstream), UpstreamFault>,
}

#[derive(Clone)]
enum GateUpstream {
    Mcp(Arc<McpUpstream>),
    Http(Arc<HttpUpstream>),
}

impl LoadedGate {
    /// Takes over the upstream of `before`, if its address and keys are unchanged.
    /// `shared` knows the secrets that every gate masks. This can take a while, so it is not for an async thread.
    pub(crate) fn new(
        gates: &Gates,
        name: Gate,
        config: GateConfig,
        shared: &Arc<Redactor>,
        before: Option<&Self>,
    ) -> Result<Self, Refusal> {
        let wanted = UpstreamConfig::of(&config);
        let token_value = wanted.as_ref().ok().and_then(|wanted| wanted.token_value.as_deref());
        let secrets = config.short_secrets_to_redact().map(Secret::expose).chain(token_value);
        let redactor = shared.union(&Redactor::new(secrets).map_err(Refusal::internal)?);

        let unchanged = before
            .filter(|before| matches!((&before.upstream, &wanted), (Ok((old, _)), Ok(new)) if old == new));
        if let Some(before) = unchanged {
            before.health.set_redactor(redactor.clone());
            let (health, upstream) = (before.health.clone(), before.upstream.clone());
            return Ok(Self { name, config, redactor, health, upstream });
        }
        let health = Arc::new(Health::new(gates.broker.clone(), name.clone(), redactor.clone()));
        let upstream = wanted.map_err(|refusal| health.failed(&refusal.with_hint())).and_then(|wanted| {
            let (timeout, health) = (wanted.timeout, health.clone());
            let upstream = match wanted.address.clone() {
                UpstreamAddress::Http(endpoint) => {
                    GateUpstream::Http(Arc::new(HttpUpstream::new(endpoint, timeout, health)?))
                }
                UpstreamAddress::Mcp(address) => GateUpstream::Mcp(Arc::new(McpUpstream::new(
                    address,
                    timeout,
                    health,
                    gates.processes.clone(),
                ))),
            };
            Ok((wanted, upstream))
        });
        Ok(Self { name, config, redactor, health, upstream })
    }

    pub(crate) fn definition(&self) -> &GateDefinition {
        self.config.definition()
    }

    /// The definition's `read_only` list, which is empty until the server's hints are taken.
    pub(crate) fn read_only(&self) -> &[String] {
        self.definition().read_only.as_deref().unwrap_or_default()
    }

    /// The definition's `token_value`, with its secrets filled in.
    pub(crate) fn token_value(&self) -> Option<&str> {
        self.upstream.as_ref().ok()?.0.token_value.as_deref()
    }

    /// The redactor for a reply: the secrets as they were when its call was sent, and any stored since.
    pub(crate) fn reply_redactor(&self) -> Arc<Redactor> {
        self.redactor.union(&self.health.redactor())
    }

    pub(crate) fn mcp(&self) -> Result<&McpUpstream, Refusal> {
        match &self.upstream.as_ref().map_err(UpstreamFault::clone)?.1 {
            GateUpstream::Mcp(upstream) => Ok(upstream),
            GateUpstream::Http(_) => Err(self.wrong_kind()),
        }
    }

    pub(crate) fn http(&self) -> Result<&HttpUpstream, Refusal> {
        match &self.upstream.as_ref().map_err(UpstreamFault::clone)?.1 {
            GateUpstream::Http(upstream) => Ok(upstream),
            GateUpstream::Mcp(_) => Err(self.wrong_kind()),
        }
    }

    /// The refusal for a caller that came by the other transport.
    pub(crate) fn wrong_kind(&self) -> Refusal {
        let (name, kind) = (&self.name, &self.definition().kind);
        let path = if *kind == GateKind::Mcp { format!("/mcp/{name}") } else { format!("/gate/{name}/") };
        Refusal::new(Reason::NotFound, format!("{name} is an {kind} gate, served at {path}"))
    }
}

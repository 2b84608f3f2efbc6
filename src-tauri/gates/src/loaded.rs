//! One gate ready for calls: its definition and secrets as of one commit, its redactor and its upstream.

use std::sync::Arc;

use lanyard_api::{GateDefinition, GateKind, Secret};
use lanyard_broker::Refusal;
use lanyard_broker::calls::GateConfig;
use lanyard_policy::{Gate, ReadOnly, Reason};
use parking_lot::Mutex;

use crate::gates::Gates;
use crate::health::{Health, Purpose, UpstreamFault};
use crate::http::HttpUpstream;
use crate::mcp::{McpUpstream, Tool};
use crate::oauth::OAuthSession;
use crate::redaction::Redactor;
use crate::upstream_config::{UpstreamAddress, UpstreamConfig};

/// Any change to the gate or to a secret makes a new one. A call keeps the one that it was judged with.
pub(crate) struct LoadedGate {
    pub(crate) name: Gate,
    pub(crate) config: GateConfig,
    /// The names of its secrets that come from commands.
    pub(crate) command_secrets: Vec<String>,
    /// Knows every key that this upstream is ever given, because a new key gets a new upstream.
    pub(crate) redactor: Arc<Redactor>,
    pub(crate) health: Arc<Health>,
    /// The list that an admin was last shown of this server, until they save the gate.
    pub(crate) shown_tools: Arc<Mutex<Option<Arc<[Tool]>>>>,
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
        let (wanted, command_secrets) = (UpstreamConfig::of(&config), config.command_secrets());
        let token_value = wanted.as_ref().ok().and_then(|wanted| wanted.token_value.as_deref());
        let secrets = config.own_secrets().map(Secret::expose).chain(token_value);
        let redactor =
            shared.with_own(secrets, before.map(|before| &*before.redactor)).map_err(Refusal::internal)?;

        let session = session_of(gates, &name, &config, before)?;
        let redactor = session.iter().fold(redactor, |redactor, session| redactor.union(&session.redactor()));

        let same_server = before.filter(|before| before.definition().has_same_server(config.definition()));
        let shown_tools = same_server.map(|before| before.shown_tools.clone()).unwrap_or_default();

        let unchanged = before
            .filter(|before| before.health.session().map(Arc::as_ptr) == session.as_ref().map(Arc::as_ptr))
            .filter(|before| matches!((&before.upstream, &wanted), (Ok((old, _)), Ok(new)) if old == new));
        if let Some(before) = unchanged {
            before.health.carry_over(config.clone(), redactor.clone());
            let (health, upstream) = (before.health.clone(), before.upstream.clone());
            return Ok(Self { name, config, command_secrets, redactor, health, shown_tools, upstream });
        }
        if let Some(Ok(upstream)) = before.map(Self::mcp) {
            upstream.replaced.cancel();
        }
        let purpose = Purpose::Calls(config.clone());
        let health =
            Arc::new(Health::new(gates.broker.clone(), name.clone(), redactor.clone(), session, purpose));
        let upstream = match wanted {
            Ok(wanted) => upstream_of(gates, wanted, &health),
            Err(refusal) if config.awaits_a_command() => Err(health.not_ready(&refusal.with_hint())),
            Err(refusal) => Err(health.failed(&refusal.with_hint())),
        };
        Ok(Self { name, config, command_secrets, redactor, health, shown_tools, upstream })
    }

    /// This gate with the secrets of `config` and an upstream of its own, for a probe. It is not for an async thread.
    pub(crate) fn trial(&self, gates: &Gates, config: GateConfig) -> Result<Self, Refusal> {
        let own = Redactor::new(config.own_secrets().map(Secret::expose)).map_err(Refusal::internal)?;
        let (name, redactor) = (self.name.clone(), self.redactor.union(&own));
        let (session, purpose) = (self.health.session().cloned(), Purpose::Trial { was_rejected: false });
        let health =
            Arc::new(Health::new(gates.broker.clone(), name.clone(), redactor.clone(), session, purpose));
        let wanted = UpstreamConfig::of(&config).map_err(|refusal| health.failed(&refusal.detail));
        let upstream = wanted.and_then(|wanted| upstream_of(gates, wanted, &health));
        Ok(Self {
            name,
            config,
            command_secrets: Vec::new(),
            redactor,
            health,
            shown_tools: Arc::default(),
            upstream,
        })
    }

    pub(crate) fn definition(&self) -> &GateDefinition {
        self.config.definition()
    }

    /// The definition's `read_only` list, which is empty until the server's hints are taken.
    pub(crate) fn read_only(&self) -> ReadOnly<'_> {
        self.definition().read_only_list()
    }

    /// The definition's `token_value`, with its secrets filled in.
    pub(crate) fn token_value(&self) -> Option<&str> {
        self.upstream.as_ref().ok()?.0.token_value.as_deref()
    }

    /// The redactor for a reply: the secrets as they were when its call was sent, and any stored since.
    pub(crate) fn reply_redactor(&self) -> Arc<Redactor> {
        self.redactor.union(&self.health.redactor())
    }

    pub(crate) fn mcp(&self) -> Result<&Arc<McpUpstream>, Refusal> {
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

fn upstream_of(
    gates: &Gates,
    wanted: UpstreamConfig,
    health: &Arc<Health>,
) -> Result<(UpstreamConfig, GateUpstream), UpstreamFault> {
    let (timeout, health) = (wanted.timeout, health.clone());
    let upstream = match wanted.address.clone() {
        UpstreamAddress::Http(endpoint) => {
            GateUpstream::Http(Arc::new(HttpUpstream::new(endpoint, timeout, health)?))
        }
        UpstreamAddress::Mcp(address) => GateUpstream::Mcp(Arc::new(McpUpstream::new(
            address,
            wanted.client_rules.clone(),
            timeout,
            health,
            gates.processes.clone(),
        ))),
    };
    Ok((wanted, upstream))
}

/// The session of the gate's sign-in, which is that of `before` unless somebody has signed in since.
fn session_of(
    gates: &Gates,
    name: &Gate,
    config: &GateConfig,
    before: Option<&LoadedGate>,
) -> Result<Option<Arc<OAuthSession>>, Refusal> {
    let Some(sign_in) = config.sign_in() else { return Ok(None) };
    match before.and_then(|before| before.health.session()) {
        Some(session) if session.current().signed_in_at == sign_in.signed_in_at => Ok(Some(session.clone())),
        _ => Ok(Some(OAuthSession::new(gates.broker.clone(), name.clone(), sign_in.clone())?.into())),
    }
}

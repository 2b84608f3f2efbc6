use std::sync::Arc;

use lanyard_api::{GateDefinition, Secret};
use lanyard_broker::Refusal;
use lanyard_broker::calls::{GateRecord, Unsealed};
use lanyard_policy::Gate;

use crate::blank::Blanker;
use crate::gates::Gates;
use crate::health::{Fault, Health};
use crate::target::{self, Place, Target};
use crate::{http, mcp};

/// One gate, ready for calls. Any change to it or to a secret makes a new one.
pub struct OpenGate {
    pub name: Gate,
    pub unsealed: Unsealed,
    pub blanker: Arc<Blanker>,
    pub health: Arc<Health>,
    pub token_value: Option<Secret>,
    /// A fault is told only to a caller whose call would have passed.
    upstream: Result<(Target, Upstream), Fault>,
}

#[derive(Clone)]
enum Upstream {
    Mcp(Arc<mcp::Upstream>),
    Http(Arc<http::Upstream>),
}

/// What becomes of the token argument.
pub enum TokenFate<'a> {
    Keep,
    Remove,
    Fill(&'a str),
}

impl OpenGate {
    /// Takes over the running server of `before`, if it is still the right one.
    pub fn new(
        gates: &Gates,
        name: Gate,
        unsealed: Unsealed,
        before: Option<&Self>,
    ) -> Result<Self, Refusal> {
        let filled = target::token_value(&unsealed).and_then(|token| Ok((token, Target::of(&unsealed)?)));
        let token_value = filled.as_ref().ok().and_then(|(token, _)| token.clone());
        let secrets = unsealed.secrets_to_blank().chain(&token_value).map(Secret::expose);
        let blanker = Arc::new(Blanker::new(secrets).map_err(Refusal::internal)?);

        let target = filled.map(|(_, target)| target);
        let kept = before
            .filter(|before| matches!((&before.upstream, &target), (Ok((old, _)), Ok(new)) if old == new));
        if let Some(before) = kept {
            before.health.set_blanker(blanker.clone());
            let (health, upstream) = (before.health.clone(), before.upstream.clone());
            return Ok(Self { name, unsealed, blanker, health, token_value, upstream });
        }
        let health = Arc::new(Health::new(gates.broker.clone(), name.clone(), blanker.clone()));
        let upstream = target.map_err(|refusal| health.failed(&refusal.with_hint())).and_then(|target| {
            let upstream = match &target.place {
                Place::Http(endpoint) => {
                    Upstream::Http(Arc::new(http::Upstream::new(endpoint, target.timeout, &health)?))
                }
                _ => Upstream::Mcp(Arc::new(mcp::Upstream::new(
                    target.clone(),
                    health.clone(),
                    gates.children.clone(),
                ))),
            };
            Ok((target, upstream))
        });
        Ok(Self { name, unsealed, blanker, health, token_value, upstream })
    }

    pub fn record(&self) -> &Arc<GateRecord> {
        &self.unsealed.record
    }

    pub fn definition(&self) -> &GateDefinition {
        &self.record().definition
    }

    pub fn mcp(&self) -> Result<&mcp::Upstream, Refusal> {
        match &self.upstream.as_ref().map_err(Fault::clone)?.1 {
            Upstream::Mcp(upstream) => Ok(upstream),
            Upstream::Http(_) => Err(crate::gates::wrong_kind(&self.name, self.definition().kind)),
        }
    }

    pub fn http(&self) -> Result<&http::Upstream, Refusal> {
        match &self.upstream.as_ref().map_err(Fault::clone)?.1 {
            Upstream::Http(upstream) => Ok(upstream),
            Upstream::Mcp(_) => Err(crate::gates::wrong_kind(&self.name, self.definition().kind)),
        }
    }

    /// `is_wanted`: the tool's schema declares the argument, or the JSON body has it.
    pub fn token_fate(
        &self,
        is_read_only: bool,
        is_wanted: bool,
        holds_callers_token: bool,
    ) -> TokenFate<'_> {
        match &self.token_value {
            Some(value) if is_wanted => TokenFate::Fill(value.expose()),
            None if is_read_only && !holds_callers_token => TokenFate::Keep,
            _ => TokenFate::Remove,
        }
    }
}

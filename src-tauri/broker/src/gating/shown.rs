//! What a token turns out to be, at one gate.

use std::sync::Arc;

use lanyard_api::{Claims, Facts, Time};
use lanyard_policy::{Gate, OutsideClaims, Reason};

use super::IssuerRecord;
use crate::audit::{Entry, facts_about};
use crate::broker::{Core, Snapshot};
use crate::node::Node;
use crate::state::State;
use crate::tokens::MAX_TOKEN_BYTES;
use crate::verify::why_ended;
use crate::{Broker, Refusal};

#[derive(Clone)]
pub enum Shown {
    /// A Lanyard credential.
    Credential(Arc<Node>),
    /// The opaque secret from the environment.
    SharedSecret,
    /// A JWT from a trusted identity provider, or any JWT at a gate that trusts unsigned ones.
    Outside { claims: OutsideClaims, issuer: Option<(String, Arc<IssuerRecord>)> },
    /// A real token that is no longer good, or not good here.
    Void { reason: Reason, facts: Box<Facts> },
    /// Nothing that this broker knows. It may be meant for the upstream.
    Unknown(Reason),
}

impl Broker {
    pub(super) async fn identify(&self, token: &str, gate: &Gate, route: &str) -> Shown {
        if token.len() > MAX_TOKEN_BYTES {
            return Shown::Unknown(Reason::TokenMalformed);
        }
        let digest = self.core.keys.digest(token);
        if !token.is_empty() && self.core.edit_secrets.iter().any(|secret| secret.matches(&digest)) {
            return Shown::SharedSecret;
        }
        let snapshot = self.snapshot();
        let Refusal { reason, entry, .. } = match self.verify(token, route, &snapshot) {
            Ok((caller, _)) => return Shown::Credential(caller.node().clone()),
            Err(refusal) => refusal,
        };
        let facts = entry.map(|entry| entry.into_facts()).unwrap_or_default();
        // Lanyard's own tokens are judged by the tree alone, even where unsigned ones are trusted.
        let kid = jsonwebtoken::decode_header(token).ok().and_then(|header| header.kid);
        if facts.node_id.is_some()
            || kid.is_some_and(|kid| snapshot.state.records.signing_keys.contains_key(&kid))
        {
            return Shown::Void { reason, facts: Box::new(facts) };
        }
        match jsonwebtoken::dangerous::insecure_decode_claims(token) {
            Ok(claims) => self.identify_outsider(token, claims, gate, &snapshot).await,
            Err(_) => Shown::Unknown(reason),
        }
    }

    async fn identify_outsider(&self, jwt: &str, claims: OutsideClaims, gate: &Gate, at: &Snapshot) -> Shown {
        let outside = |issuer| {
            Shown::Outside { claims: claims.clone(), issuer }.again(&self.core, &at.state, at.now, gate)
        };
        if trusts_unsigned(&at.state, gate) {
            // One of Lanyard's own whose key was dropped, by a rotation or a restore, stays ended.
            let own = jsonwebtoken::dangerous::insecure_decode_claims::<Claims>(jwt);
            if own.is_ok_and(|own| own.iss == self.core.config.issuer) {
                return Shown::Void { reason: Reason::BadSignature, facts: Box::default() };
            }
            return outside(None);
        }
        let mut shown = Shown::Unknown(Reason::BadSignature);
        // The keys in hand come first, so one provider's tokens never use up another's fetches.
        for refresh in [false, true] {
            for (name, issuer) in &at.state.records.issuers {
                if !issuer.definition.gates.contains(gate) {
                    continue;
                }
                match issuer.signed(jwt, refresh, at.now).await {
                    Ok(true) => shown = outside(Some((name.clone(), issuer.clone()))),
                    Err(reason) if matches!(shown, Shown::Unknown(_)) => shown = Shown::Unknown(reason),
                    _ => {}
                }
                if shown.is_good() {
                    return shown;
                }
            }
            if matches!(shown, Shown::Void { .. }) {
                break;
            }
        }
        shown
    }
}

impl Shown {
    pub fn is_good(&self) -> bool {
        self.fault().is_none()
    }

    pub fn fault(&self) -> Option<Reason> {
        match self {
            Self::Void { reason, .. } | Self::Unknown(reason) => Some(*reason),
            _ => None,
        }
    }

    pub fn node(&self) -> Option<&Arc<Node>> {
        match self {
            Self::Credential(node) => Some(node),
            _ => None,
        }
    }

    /// What it is in a later state. A renewal meanwhile does no harm: the call was made before it.
    pub fn again(&self, core: &Core, state: &State, now: Time, gate: &Gate) -> Self {
        let outcome = match self {
            Self::Credential(node) => state.tree.get(&node.id).ok_or(Reason::TokenExpired).and_then(|node| {
                why_ended(node, now).map_or_else(|| Ok(Self::Credential(node.clone())), Err)
            }),
            Self::Outside { claims, .. }
                if claims
                    .jti()
                    .is_some_and(|jti| state.denied_jtis.contains(&core.keys.digest(jti.trim()))) =>
            {
                Err(Reason::TokenRevoked)
            }
            Self::Outside { issuer: None, .. } if !trusts_unsigned(state, gate) => Err(Reason::BadSignature),
            Self::Outside { claims, issuer: Some((name, issuer)) } => {
                let trusted = state.records.issuers.get(name).filter(|current| Arc::ptr_eq(current, issuer));
                trusted.ok_or(Reason::WrongIssuer).and_then(|issuer| {
                    let trust = &issuer.definition;
                    claims.hold(now.seconds(), trust.issuer.as_deref(), trust.audience.as_deref())?;
                    Ok(self.clone())
                })
            }
            _ => Ok(self.clone()),
        };
        outcome.unwrap_or_else(|reason| Self::Void { reason, facts: Box::new(self.facts()) })
    }

    /// Makes `entry` name whoever showed this.
    pub fn describe(&self, entry: Entry) -> Entry {
        entry.with(|facts| *facts = self.facts())
    }

    fn facts(&self) -> Facts {
        match self {
            Self::Credential(node) => facts_about(node, Facts::default()),
            Self::Void { facts, .. } => Facts::clone(facts),
            // An unsigned token's `sub` is anybody's to type, so it names nobody.
            Self::Outside { claims, issuer: Some((name, _)) } => Facts {
                agent_id: claims.subject().map(|subject| format!("{name}:{subject:.256}")),
                ..Facts::default()
            },
            _ => Facts::default(),
        }
    }
}

fn trusts_unsigned(state: &State, gate: &Gate) -> bool {
    state.records.gates.get(gate.as_str()).is_some_and(|gate| gate.definition.trust_unsigned)
}

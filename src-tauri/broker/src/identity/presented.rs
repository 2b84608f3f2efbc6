//! What a token that is presented at a gate turns out to be.

use std::sync::Arc;

use lanyard_api::{Claims, Facts, IssuerDefinition};
use lanyard_policy::{Gate, OutsideClaims, Reason};

use super::issuer_keys::IssuerKeys;
use super::verify::Verifier;
use crate::commit::Store;
use crate::model::{AuditEntry, MAX_TOKEN_BYTES, Node, NodeId, Refusal, Snapshot, State, Tree, facts_about};
use crate::vault::{Digest, Keys};

#[derive(Clone)]
pub(crate) enum PresentedToken {
    /// A live Lanyard credential.
    Credential {
        node: Arc<Node>,
        /// The run token that was presented in place of `node`, its agent. It must stay live too.
        run_token: Option<NodeId>,
    },
    /// The opaque edit secret from the environment.
    SharedSecret,
    /// A JWT from a trusted identity provider, or, with no `issuer`, any JWT at a gate that trusts unsigned ones.
    Outside { claims: OutsideClaims, issuer: Option<Arc<SigningIssuer>> },
    /// A real token that has ended, or is not trusted at this gate.
    Invalid { reason: Reason, facts: Box<Facts> },
    /// Nothing that this broker knows. It may be meant for the upstream.
    Unknown(Reason),
}

/// The identity provider whose key signed a JWT.
pub(crate) struct SigningIssuer {
    pub name: String,
    definition: Arc<IssuerDefinition>,
}

#[derive(Clone)]
pub(crate) struct TokenIdentifier {
    store: Store,
    verifier: Verifier,
    issuer_keys: Arc<IssuerKeys>,
    edit_secrets: Arc<[Digest]>,
}

impl TokenIdentifier {
    pub(crate) fn new(store: Store, verifier: Verifier) -> Self {
        let edit_secrets = store.config().edit_secrets.iter();
        let edit_secrets = edit_secrets.map(|secret| store.keys().digest(secret.expose())).collect();
        Self { store, verifier, issuer_keys: Arc::default(), edit_secrets }
    }

    /// `route` is for the audit trail, though nothing is audited here.
    pub(crate) async fn identify(&self, token: &str, gate: &Gate, route: &str) -> PresentedToken {
        if token.len() > MAX_TOKEN_BYTES {
            return PresentedToken::Unknown(Reason::TokenMalformed);
        }
        if self.is_edit_secret(token) {
            return PresentedToken::SharedSecret;
        }
        let snapshot = self.store.snapshot();
        let Refusal { reason, entry, .. } = match self.verifier.verify(token, route, &snapshot) {
            Ok((caller, _)) => return PresentedToken::of_node(caller.node(), gate, &snapshot.state.tree),
            Err(refusal) => refusal,
        };
        let facts = entry.map(|entry| entry.into_facts()).unwrap_or_default();
        // Lanyard's own tokens are judged by the tree alone, even where unsigned ones are trusted.
        let kid = jsonwebtoken::decode_header(token).ok().and_then(|header| header.kid);
        if facts.node_id.is_some()
            || kid.is_some_and(|kid| snapshot.state.records.signing_keys.contains_key(&kid))
        {
            return PresentedToken::Invalid { reason, facts: Box::new(facts) };
        }
        match jsonwebtoken::dangerous::insecure_decode_claims(token) {
            Ok(claims) => Box::pin(self.identify_outside_jwt(token, claims, gate, &snapshot)).await,
            Err(_) => PresentedToken::Unknown(reason),
        }
    }

    pub(crate) fn is_edit_secret(&self, token: &str) -> bool {
        let is_token = |secret: &Digest| secret.matches(&self.store.keys().digest(token));
        !token.is_empty() && self.edit_secrets.iter().any(is_token)
    }

    /// The name of the identity provider that signed `jwt`, and what is wrong with the token even so.
    pub(crate) async fn issuer_of(
        &self,
        jwt: &str,
        at: &Snapshot,
    ) -> Result<(String, Option<Reason>), Reason> {
        let mut fault = Reason::BadSignature;
        let claims: OutsideClaims =
            jsonwebtoken::dangerous::insecure_decode_claims(jwt).map_err(|_| fault)?;
        for (name, definition) in &at.state.records.issuers {
            let signed = self.issuer_keys.signed(definition, jwt, true, at.now).await;
            if signed == Err(Reason::WrongAlgorithm) {
                fault = Reason::WrongAlgorithm;
            }
            if signed == Ok(true) {
                let issuer = SigningIssuer { name: name.clone(), definition: definition.clone() };
                let token = PresentedToken::Outside { claims, issuer: Some(issuer.into()) };
                let gate = definition.gates.first().ok_or(fault)?;
                return Ok((name.clone(), token.recheck(gate, self.store.keys(), at).fault()));
            }
        }
        Err(fault)
    }

    async fn identify_outside_jwt(
        &self,
        jwt: &str,
        claims: OutsideClaims,
        gate: &Gate,
        at: &Snapshot,
    ) -> PresentedToken {
        let signed_by =
            |issuer: Option<Arc<SigningIssuer>>| {
                let edit_claim = issuer.as_ref().and_then(|issuer| issuer.definition.edit_claim.clone());
                PresentedToken::Outside { claims: claims.clone().with_edit_claim(edit_claim), issuer }
                    .recheck(gate, self.store.keys(), at)
            };
        if trusts_unsigned(&at.state, gate) {
            // One of Lanyard's own whose key was dropped, by a rotation or a restore, stays ended.
            let own = jsonwebtoken::dangerous::insecure_decode_claims::<Claims>(jwt);
            if own.is_ok_and(|own| own.iss == self.store.config().issuer) {
                return PresentedToken::Invalid { reason: Reason::BadSignature, facts: Box::default() };
            }
            return signed_by(None);
        }
        let mut token = PresentedToken::Unknown(Reason::BadSignature);
        // Cached keys are tried first, so one provider's tokens never use up another's fetches.
        for refresh in [false, true] {
            for (name, definition) in &at.state.records.issuers {
                if !definition.gates.contains(gate) {
                    continue;
                }
                match self.issuer_keys.signed(definition, jwt, refresh, at.now).await {
                    Ok(true) => {
                        let issuer = SigningIssuer { name: name.clone(), definition: definition.clone() };
                        token = signed_by(Some(issuer.into()));
                    }
                    Err(reason) if matches!(token, PresentedToken::Unknown(_)) => {
                        token = PresentedToken::Unknown(reason);
                    }
                    _ => {}
                }
                if token.is_valid() {
                    return token;
                }
            }
            if matches!(token, PresentedToken::Invalid { .. }) {
                break;
            }
        }
        token
    }
}

impl PresentedToken {
    /// What the token of a live node counts as at `gate`. A run token counts as its agent, at the gates that it names.
    pub(crate) fn of_node(node: &Arc<Node>, gate: &Gate, tree: &Tree) -> Self {
        match tree.run_agent(node).filter(|_| node.scopes.iter().any(|scope| gate.is_named_in(scope))) {
            Some(agent) => Self::Credential { node: agent.clone(), run_token: Some(node.id.clone()) },
            None => Self::Credential { node: node.clone(), run_token: None },
        }
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.fault().is_none()
    }

    pub(crate) fn fault(&self) -> Option<Reason> {
        match self {
            Self::Invalid { reason, .. } | Self::Unknown(reason) => Some(*reason),
            _ => None,
        }
    }

    pub(crate) fn node(&self) -> Option<&Arc<Node>> {
        match self {
            Self::Credential { node, .. } => Some(node),
            _ => None,
        }
    }

    /// What it is in a later state. A renewal meanwhile does no harm: the call was made before it.
    pub(crate) fn recheck(&self, gate: &Gate, keys: &Keys, at: &Snapshot) -> Self {
        let valid_node = |id: &NodeId| {
            // A node leaves memory only after its expiry.
            let node = at.state.tree.get(id).ok_or(Reason::TokenExpired)?;
            at.state.tree.why_invalid(node, at.now).map_or(Ok(node), Err)
        };
        let rechecked = match self {
            Self::Credential { node, run_token } => {
                let node = run_token.as_ref().map(valid_node).transpose().and_then(|_| valid_node(&node.id));
                node.map(|node| Self::Credential { node: node.clone(), run_token: run_token.clone() })
            }
            Self::Outside { claims, issuer } => {
                check_outside_jwt(claims, issuer.as_deref(), gate, keys, at).map(|()| self.clone())
            }
            Self::SharedSecret | Self::Invalid { .. } | Self::Unknown(_) => Ok(self.clone()),
        };
        rechecked.unwrap_or_else(|reason| Self::Invalid { reason, facts: Box::new(self.facts()) })
    }

    /// Makes `entry` name whoever presented this.
    pub(crate) fn describe(&self, entry: AuditEntry) -> AuditEntry {
        entry.with(|facts| *facts = self.facts())
    }

    pub(crate) fn facts(&self) -> Facts {
        match self {
            Self::Credential { node, .. } => facts_about(node, Facts::default()),
            Self::Invalid { facts, .. } => Facts::clone(facts),
            // Anybody can type an unsigned token's `sub`, so only a signed one names its holder.
            Self::Outside { claims, issuer: Some(issuer) } => Facts {
                agent_id: claims.subject().map(|subject| format!("{}:{subject:.256}", issuer.name)),
                ..Facts::default()
            },
            _ => Facts::default(),
        }
    }
}

/// `signer` is the identity provider as it was defined when the signature was checked.
fn check_outside_jwt(
    claims: &OutsideClaims,
    signer: Option<&SigningIssuer>,
    gate: &Gate,
    keys: &Keys,
    at: &Snapshot,
) -> Result<(), Reason> {
    let is_denied = claims.ids().any(|id| at.state.denied_jtis.contains(&keys.digest(id.trim())));
    if is_denied || at.state.all_revoked_at.is_some_and(|moment| !claims.is_issued_after(moment.seconds())) {
        return Err(Reason::TokenRevoked);
    }
    let Some(SigningIssuer { name, definition: then }) = signer else {
        return trusts_unsigned(&at.state, gate).then_some(()).ok_or(Reason::BadSignature);
    };
    let trusted = at.state.records.issuers.get(name).filter(|now| {
        now.gates.contains(gate)
            && now.public_key_pem == then.public_key_pem
            && now.jwks_url == then.jwks_url
            && now.edit_claim == then.edit_claim
    });
    let trusted = trusted.ok_or(Reason::WrongIssuer)?;
    claims.validate(at.now.seconds(), trusted.issuer.as_deref(), trusted.audience.as_deref())?;
    let is_named = trusted.subjects.as_ref().is_none_or(|patterns| claims.has_subject_in(patterns));
    is_named.then_some(()).ok_or(Reason::WrongSubject)
}

fn trusts_unsigned(state: &State, gate: &Gate) -> bool {
    state.records.gates.get(gate.as_str()).is_some_and(|gate| gate.definition.trust_unsigned)
}

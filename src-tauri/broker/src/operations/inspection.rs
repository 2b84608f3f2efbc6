//! What a pasted token is, and what a credential could do. Nothing here is spent, changed or audited.

use std::collections::BTreeSet;
use std::sync::Arc;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, DecodingKey};
use lanyard_api::{Explanation, ExplanationQuestion, GateVerdict, Inspection, Secret, Signature, TokenKind};
use lanyard_policy::{Gate, OutsideClaims, Reason, given_up_at, permits};
use serde::Deserialize;
use serde_json::Value;

use super::credentials::{lineage_view, no_such_credential};
use crate::calls::{explain_gate, explain_scope};
use crate::commit::Store;
use crate::identity::privilege::Read;
use crate::identity::{
    Allowed, StorageVerifier, TokenIdentifier, Verifier, check_token_size, token_candidates, unwrap_pasted,
};
use crate::model::{Node, Refusal, Snapshot, node_of_jti};

/// What a token is, apart from any gate.
struct Finding {
    kind: TokenKind,
    is_signed: bool,
    issuer: Option<String>,
    fault: Option<Reason>,
    node: Option<String>,
}

/// Explanations of a token.
pub struct InspectionOperations {
    pub(crate) store: Store,
    pub(crate) verifier: Verifier,
    pub(crate) identifier: TokenIdentifier,
    pub(crate) storage: StorageVerifier,
}

impl InspectionOperations {
    /// Finds the token in pasted text, and says what each gate would make of it.
    pub async fn inspect(&self, _: &Allowed<Read>, pasted: &Secret) -> Result<Inspection, Refusal> {
        check_token_size(pasted.expose())?;
        let at = self.store.snapshot();
        let (token, finding) = self.find_in(pasted.expose(), &at).await?;
        let token = token.expose();
        let (header, claims) = parts(token).unzip();

        let id = finding.node.clone();
        let mut lineage =
            self.store.read(move |reader| id.map_or(Ok(Vec::new()), |id| reader.lineage(&id))).await?;
        // Another issuer's jti can be any text, even the id of a node.
        if finding.kind == TokenKind::Storage
            && lineage.last().is_some_and(|last| last.node.storage().is_none())
        {
            lineage.clear();
        }
        let node = lineage.last().map(|stored| &stored.node);
        let jti = claims.as_ref().and_then(|claims| OutsideClaims::deserialize(claims).ok()?.ids().next());
        // A node that has left memory is refused as expired. The database knows if it had ended before that.
        let ended = node.and_then(|node| at.state.tree.why_invalid(node, at.now));
        let gates = self.gate_verdicts(token, node, &at).await;
        // A gate that trusts unsigned tokens accepts one that no trusted key signed.
        let is_taken_somewhere = gates.iter().any(|gate| gate.read.refusal.is_none());
        let fault = ended.or(finding.fault).filter(|_| !is_taken_somewhere);
        Ok(Inspection {
            kind: finding.kind.into(),
            signature: match (finding.is_signed, &claims) {
                (true, _) => Signature::Valid,
                (false, Some(_)) => Signature::Unverified,
                (false, None) => Signature::None,
            }
            .into(),
            issuer: finding.issuer,
            fault: fault.map(|reason| reason.nearest_in_first_release().into()),
            exact_fault: fault.and_then(Reason::if_newer).map(Into::into),
            revoke_as: finding.node.or(jti),
            gates,
            credential: lineage_view(&self.store, &lineage),
            header,
            claims,
        })
    }

    /// Whether the credential with this id could use a scope now, by the decision that a call would get.
    pub async fn explain(
        &self,
        _: &Allowed<Read>,
        id: &str,
        ExplanationQuestion { scope }: ExplanationQuestion,
    ) -> Result<Explanation, Refusal> {
        let wanted = id.to_owned();
        let lineage = self.store.read(move |reader| reader.lineage(&wanted)).await?;
        let stored = &lineage.last().ok_or_else(no_such_credential)?.node;
        let (at, config) = (self.store.snapshot(), self.store.config());
        let node = at.state.tree.get(id).cloned().unwrap_or_else(|| Arc::new(stored.clone()));
        let explanation = explain_scope(node, &scope, config, self.store.keys(), &at);

        let is_own = permits(&stored.scopes, &scope, config.mode);
        let step = given_up_at(lineage.iter().map(|row| &row.node.scopes), &scope, config.mode);
        let row = step.filter(|_| !is_own && !explanation.allowed).and_then(|step| lineage.get(step));
        Ok(Explanation { given_up_at: row.map(|row| row.node.id.to_string()), ..explanation })
    }

    /// For every gate that is defined, that trusts an identity provider, or that `node` names.
    async fn gate_verdicts(&self, token: &str, node: Option<&Node>, at: &Snapshot) -> Vec<GateVerdict> {
        let records = &at.state.records;
        let mut gates: BTreeSet<Gate> = records.gates.keys().filter_map(|name| name.parse().ok()).collect();
        gates.extend(records.issuers.values().flat_map(|issuer| issuer.gates.clone()));
        gates.extend(
            node.iter().flat_map(|node| node.scopes.iter()).filter_map(|scope| Some(scope.as_call()?.0)),
        );

        let mut verdicts = Vec::new();
        for gate in gates {
            let token = self.identifier.identify(token, &gate, "/v1/inspect").await;
            verdicts.push(explain_gate(gate, token, self.store.config(), at));
        }
        verdicts
    }

    /// Of the ways to read `text`, the one that matters most, so that no live token is called harmless.
    async fn find_in(&self, text: &str, at: &Snapshot) -> Result<(Secret, Finding), Refusal> {
        // An admin secret or an edit secret can hold spaces and quotes of its own.
        if let Some(finding) = self.as_a_chosen_secret(text.trim(), at) {
            return Ok((text.trim().into(), finding));
        }
        let mut token = unwrap_pasted(text);
        let mut best = self.find(token.expose(), at).await?;
        for word in token_candidates(text) {
            if best.fault.is_none() {
                break;
            }
            let finding = self.find(word.expose(), at).await?;
            if finding.weight() > best.weight() {
                (token, best) = (word, finding);
            }
        }
        Ok((token, best))
    }

    async fn find(&self, token: &str, at: &Snapshot) -> Result<Finding, Refusal> {
        if token.is_empty() {
            return Ok(Finding::of(TokenKind::Unknown, Some(Reason::TokenMissing)));
        }
        if let Some(finding) = self.as_a_chosen_secret(token, at) {
            return Ok(finding);
        }
        if parts(token).is_none() {
            return self.find_opaque(token, at).await;
        }
        if let Ok(claims) = self.verifier.signed_claims(token, at) {
            let fault = self.verifier.verify(token, "", at).err().map(|refusal| refusal.reason);
            let node = node_of_jti(&claims.jti).map(Into::into);
            return Ok(Finding { is_signed: true, node, ..Finding::of(TokenKind::Lanyard, fault) });
        }
        let (fault, claims) = match self.storage.judge_storage_token(token) {
            Ok(claims) => (None, Some(claims)),
            Err(rejected) => (Some(rejected.reason), rejected.claims.map(|claims| *claims)),
        };
        if claims.is_some() || self.signed_as_storage(token) {
            let node = claims.and_then(|claims| claims.jti);
            return Ok(Finding { is_signed: true, node, ..Finding::of(TokenKind::Storage, fault) });
        }
        Ok(match self.identifier.issuer_of(token, at).await {
            Ok((issuer, fault)) => {
                Finding { is_signed: true, issuer: Some(issuer), ..Finding::of(TokenKind::OutsideJwt, fault) }
            }
            Err(fault) => Finding::of(TokenKind::OutsideJwt, Some(fault)),
        })
    }

    async fn find_opaque(&self, token: &str, at: &Snapshot) -> Result<Finding, Refusal> {
        let (digest, tree) = (self.store.keys().digest(token), &at.state.tree);
        if let Some(app) =
            tree.apps().find(|app| app.registration().is_some_and(|app| app.client_secret.matches(&digest)))
        {
            return Ok(Finding { node: Some(app.id.to_string()), ..Finding::of(TokenKind::AppSecret, None) });
        }
        let (node, fault) = match tree.by_secret(&digest) {
            Some(node) => (Some(node.id.to_string()), tree.why_invalid(node, at.now)),
            None if token.len() == 64 => {
                let id = self.store.long_read(move |reader| reader.node_id_by_secret(&digest)).await?;
                (id, Some(Reason::TokenExpired))
            }
            None => (None, None),
        };
        Ok(match node {
            Some(_) => Finding { node, ..Finding::of(TokenKind::Lanyard, fault) },
            None if token.contains('.') => Finding::of(TokenKind::Unknown, Some(Reason::TokenMalformed)),
            None => Finding::of(TokenKind::Unknown, Some(Reason::TokenUnknown)),
        })
    }

    fn as_a_chosen_secret(&self, text: &str, at: &Snapshot) -> Option<Finding> {
        let digest = self.store.keys().digest(text);
        if self.identifier.is_edit_secret(text) {
            return Some(Finding::of(TokenKind::EditSecret, None));
        }
        at.state.admin_secret?.matches(&digest).then(|| Finding::of(TokenKind::AdminSecret, None))
    }

    /// Its signature holds though its claims cannot be read.
    fn signed_as_storage(&self, token: &str) -> bool {
        let Some((message, signature)) = token.rsplit_once('.') else { return false };
        let state = self.store.snapshot().state;
        let key = state
            .storage_secret(self.store.config())
            .ok()
            .and_then(|secret| DecodingKey::from_secret(secret).ok());
        key.is_some_and(|key| {
            jsonwebtoken::crypto::verify(signature, message.as_bytes(), &key, Algorithm::HS256)
                .unwrap_or(false)
        })
    }
}

impl Finding {
    fn of(kind: TokenKind, fault: Option<Reason>) -> Self {
        Self { kind, is_signed: false, issuer: None, fault, node: None }
    }

    /// Live outweighs ended, which outweighs unverified, which outweighs unknown.
    fn weight(&self) -> [bool; 3] {
        [self.fault.is_none(), self.is_signed || self.node.is_some(), self.kind != TokenKind::Unknown]
    }
}

/// The header and claims of anything shaped like a JWT.
fn parts(token: &str) -> Option<(Value, Value)> {
    let object = |part: &str| {
        serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(part).ok()?).ok().filter(Value::is_object)
    };
    match token.split('.').collect::<Vec<_>>().as_slice() {
        [header, claims, _] => object(header).zip(object(claims)),
        _ => None,
    }
}

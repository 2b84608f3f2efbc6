//! What a pasted token is, and what a credential could do. Nothing here is spent, changed or audited.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use jsonwebtoken::{Algorithm, DecodingKey};
use lanyard_api::{Explanation, ExplanationQuestion, GateVerdict, Inspection, Secret, Signature, TokenKind};
use lanyard_policy::{Gate, OutsideClaims, Reason, given_up_at, permits};
use serde::Deserialize;

use super::credentials::{keep_within, lineage_view, no_such_credential};
use crate::calls::{explain_gate, explain_scope};
use crate::commit::{Store, run_blocking};
use crate::identity::privilege::View;
use crate::identity::{
    Allowed, Candidates, StorageVerifier, TokenIdentifier, Verifier, check_token_size, jwt_parts,
    unwrap_pasted,
};
use crate::model::{Node, Refusal, Snapshot, Subtree, node_of_jti};
use crate::vault::Digest;

/// The most tokens of one text that are described.
const MAX_DESCRIBED: usize = 32;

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
    /// Finds the tokens in pasted text, and says what each gate would make of each. A member is told only of
    /// their own: to them, any other is unknown.
    pub async fn inspect(&self, caller: &Allowed<View>, pasted: &Secret) -> Result<Inspection, Refusal> {
        check_token_size(pasted.expose())?;
        let at = self.store.snapshot();
        let found = self.visible_to(caller, self.find_in(pasted, &at).await?).await?;
        let left_out = found.len().checked_sub(MAX_DESCRIBED).filter(|more| *more > 0);
        let mut all = Vec::new();
        for (token, finding) in found.into_iter().take(MAX_DESCRIBED) {
            all.push(self.describe(caller, token.expose(), finding, &at).await?);
        }
        if all.is_empty() {
            let token = unwrap_pasted(pasted.expose());
            // What the gates make of the text would give away what was just left out.
            let described = if caller.is_admin() { token.expose() } else { "" };
            return self.describe(caller, described, Finding::nothing_in(token.expose()), &at).await;
        }
        // A gate that trusts unsigned tokens can have made one live since they were sorted.
        all.sort_by_key(|inspection| inspection.fault.is_some());
        let first = all.remove(0);
        Ok(Inspection { others: all, left_out, ..first })
    }

    /// A secret that a person chose can be guessed, and nothing limits the tries here. So only an admin is told of one.
    async fn visible_to(
        &self,
        caller: &Allowed<View>,
        mut found: Vec<(Secret, Finding)>,
    ) -> Result<Vec<(Secret, Finding)>, Refusal> {
        if !caller.is_admin() {
            let is_chosen = |finding: &Finding| {
                finding.node.is_none()
                    && matches!(finding.kind, TokenKind::AdminSecret | TokenKind::EditSecret)
            };
            found.retain(|(_, finding)| !is_chosen(finding));
        }
        let subtree = caller.subtree().clone();
        if subtree == Subtree::Whole {
            return Ok(found);
        }
        let reading = self.store.read_for(caller.subtree(), move |reader| {
            let mut own = Vec::new();
            for (token, finding) in found {
                let row = finding.node.as_deref().map(|id| reader.node(id)).transpose()?.flatten();
                if row.is_some_and(|row| subtree.contains(&row.node)) {
                    own.push((token, finding));
                }
            }
            Ok(own)
        });
        reading.await
    }

    async fn describe(
        &self,
        caller: &Allowed<View>,
        token: &str,
        finding: Finding,
        at: &Snapshot,
    ) -> Result<Inspection, Refusal> {
        let (header, claims) = jwt_parts(token).unzip();

        let id = finding.node.clone();
        let mut lineage = self
            .store
            .read_for(caller.subtree(), move |reader| id.map_or(Ok(Vec::new()), |id| reader.lineage(&id)))
            .await?;
        // Another issuer's jti can be any text, even the id of a node.
        if finding.kind == TokenKind::Storage
            && lineage.last().is_some_and(|last| last.node.storage().is_none())
        {
            lineage.clear();
        }
        keep_within(&mut lineage, caller.subtree());
        let node = lineage.last().map(|stored| &stored.node);
        let jti = claims.as_ref().and_then(|claims| OutsideClaims::deserialize(claims).ok()?.ids().next());
        // A node that has left memory is refused as expired. The database knows if it had ended before that.
        let ended = node.and_then(|node| at.state.tree.why_invalid(node, at.now));
        let gates = self.gate_verdicts(caller, token, node, at).await;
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
            others: Vec::new(),
            left_out: None,
        })
    }

    /// Whether the credential with this id could use a scope now, by the decision that a call would get.
    pub async fn explain(
        &self,
        caller: &Allowed<View>,
        id: &str,
        question: ExplanationQuestion,
    ) -> Result<Explanation, Refusal> {
        if question.arguments.as_ref().is_some_and(|json| !json.get().starts_with('{')) {
            return Err(Refusal::invalid("arguments: must be a JSON object"));
        }
        let wanted = id.to_owned();
        let mut lineage =
            self.store.read_for(caller.subtree(), move |reader| reader.lineage(&wanted)).await?;
        keep_within(&mut lineage, caller.subtree());
        let stored = &lineage.last().ok_or_else(no_such_credential)?.node;
        let (at, config) = (self.store.snapshot(), self.store.config());
        let node = at.state.tree.get(id).cloned().unwrap_or_else(|| Arc::new(stored.clone()));
        let mut explanation = explain_scope(node, &question, config, self.store.keys(), &at).await;
        if !caller.is_admin() {
            // A gate's own rules are part of its definition.
            explanation.rules.retain(|rule| rule.node_id.is_some());
            explanation.violation.take_if(|violation| violation.broken.node_id.is_none());
        }
        let scope = question.scope;

        let is_own = permits(&stored.scopes, &scope, config.mode);
        // An admin's scopes are of another family, and bound nothing.
        let steps: Vec<_> = lineage
            .iter()
            .map(|row| &row.node)
            .filter(|node| !node.is_person() || node.is_member())
            .collect();
        let step = given_up_at(steps.iter().map(|node| &node.scopes), &scope, config.mode);
        let node = step.filter(|_| !is_own && !explanation.allowed).and_then(|step| steps.get(step));
        Ok(Explanation { given_up_at: node.map(|node| node.id.to_string()), ..explanation })
    }

    /// For every gate that is defined, that trusts an identity provider, or that `node` names. For a member, only
    /// those that they may use.
    async fn gate_verdicts(
        &self,
        caller: &Allowed<View>,
        token: &str,
        node: Option<&Node>,
        at: &Snapshot,
    ) -> Vec<GateVerdict> {
        let records = &at.state.records;
        let mut gates: BTreeSet<Gate> = records.gates.keys().filter_map(|name| name.parse().ok()).collect();
        gates.extend(records.issuers.values().flat_map(|issuer| issuer.gates.clone()));
        gates.retain(|gate| at.state.tree.may_use(caller.subtree(), gate, self.store.config().mode));
        gates.extend(
            node.iter().flat_map(|node| node.scopes.iter()).filter_map(|scope| Some(scope.as_call()?.0)),
        );

        let mut verdicts = Vec::new();
        for gate in gates {
            let token = self.identifier.identify(token, &gate, "/v1/inspect").await;
            let mut verdict = explain_gate(gate, token, self.store.config(), at);
            verdict.rules.retain(|rule| rule.node_id.is_some() || caller.is_admin());
            verdicts.push(verdict);
        }
        verdicts
    }

    /// Every token in `text`, with those that matter most first, so that no live token is called harmless.
    async fn find_in(&self, text: &Secret, at: &Snapshot) -> Result<Vec<(Secret, Finding)>, Refusal> {
        let text = text.clone();
        let Candidates { jwts, words, .. } = run_blocking(move || Ok(Candidates::of(text.expose()))).await?;
        let (mut found, mut from_outside) = (self.find_opaque(words, at).await?, 0);
        for jwt in jwts {
            let finding =
                match self.as_a_chosen_secret(jwt.expose(), at).or_else(|| self.as_own_jwt(jwt.expose(), at))
                {
                    Some(finding) => finding,
                    // Each can cost a fetch of a provider's keys. The rest sort last, and so are only counted.
                    None if from_outside >= MAX_DESCRIBED => {
                        Finding::of(TokenKind::OutsideJwt, Some(Reason::BadSignature))
                    }
                    None => {
                        from_outside += 1;
                        self.as_outside_jwt(jwt.expose(), at).await
                    }
                };
            found.push((jwt, finding));
        }
        found.sort_by_key(|(_, finding)| Reverse(finding.weight()));
        // A JWT that a line break or an escape cut short is a misreading of the whole one, which sorts before it.
        let mut seen = HashSet::new();
        found.retain(|(token, finding)| {
            let signed_part = token.expose().rsplit_once('.').map(|(part, _)| part.to_owned());
            signed_part.is_none_or(|part| seen.insert(part)) || finding.is_signed
        });
        Ok(found)
    }

    fn as_own_jwt(&self, token: &str, at: &Snapshot) -> Option<Finding> {
        if let Ok(claims) = self.verifier.signed_claims(token, at) {
            let fault = self.verifier.verify(token, "", at).err().map(|refusal| refusal.reason);
            let node = node_of_jti(&claims.jti).map(Into::into);
            return Some(Finding { is_signed: true, node, ..Finding::of(TokenKind::Lanyard, fault) });
        }
        let (fault, claims) = match self.storage.judge_storage_token(token) {
            Ok(claims) => (None, Some(claims)),
            Err(rejected) => (Some(rejected.reason), rejected.claims.map(|claims| *claims)),
        };
        (claims.is_some() || self.signed_as_storage(token)).then(|| {
            let node = claims.and_then(|claims| claims.jti);
            Finding { is_signed: true, node, ..Finding::of(TokenKind::Storage, fault) }
        })
    }

    async fn as_outside_jwt(&self, token: &str, at: &Snapshot) -> Finding {
        match self.identifier.issuer_of(token, at).await {
            Ok((issuer, fault)) => {
                Finding { is_signed: true, issuer: Some(issuer), ..Finding::of(TokenKind::OutsideJwt, fault) }
            }
            Err(fault) => Finding::of(TokenKind::OutsideJwt, Some(fault)),
        }
    }

    /// Those of `words` that are a secret or an opaque token.
    async fn find_opaque(
        &self,
        words: Vec<Secret>,
        at: &Snapshot,
    ) -> Result<Vec<(Secret, Finding)>, Refusal> {
        let (mut found, mut unknown) = (Vec::new(), Vec::new());
        for word in words {
            let digest = self.store.keys().digest(word.expose());
            let finding = self.as_a_chosen_secret(word.expose(), at);
            let has_our_length = word.expose().len() == 64;
            match finding.or_else(|| has_our_length.then(|| Finding::by_digest(&digest, at))?) {
                Some(finding) => found.push((word, finding)),
                None if has_our_length => unknown.push((word, digest)),
                None => {}
            }
        }
        if !unknown.is_empty() {
            let digests: Vec<_> = unknown.iter().map(|(_, digest)| *digest).collect();
            let mut ids = self.store.long_read(move |reader| reader.node_ids_by_secret(&digests)).await?;
            found.extend(unknown.into_iter().filter_map(|(word, digest)| {
                let node = Some(ids.remove(&hex::encode(digest.0))?);
                Some((word, Finding { node, ..Finding::of(TokenKind::Lanyard, Some(Reason::TokenExpired)) }))
            }));
        }
        Ok(found)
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

    /// For a text with no token that the broker knows. `bare` is that text without its wrapping.
    fn nothing_in(bare: &str) -> Self {
        let fault = match bare {
            "" => Reason::TokenMissing,
            _ if bare.contains('.') => Reason::TokenMalformed,
            _ => Reason::TokenUnknown,
        };
        Self::of(TokenKind::Unknown, Some(fault))
    }

    /// The secret of an app or a person, or an opaque token that is still in memory.
    fn by_digest(digest: &Digest, at: &Snapshot) -> Option<Self> {
        let tree = &at.state.tree;
        let mut apps = tree.apps();
        if let Some(app) =
            apps.find(|app| app.registration().is_some_and(|app| app.client_secret.matches(digest)))
        {
            return Some(Self { node: Some(app.id.to_string()), ..Self::of(TokenKind::AppSecret, None) });
        }
        if let Some(person) = tree.person_by_secret(digest) {
            return Some(Self {
                node: Some(person.id.to_string()),
                ..Self::of(TokenKind::AdminSecret, None)
            });
        }
        let node = tree.by_secret(digest)?;
        Some(Self {
            node: Some(node.id.to_string()),
            ..Self::of(TokenKind::Lanyard, tree.why_invalid(node, at.now))
        })
    }

    /// Live outweighs ended, which outweighs unverified.
    fn weight(&self) -> [bool; 2] {
        [self.fault.is_none(), self.is_signed || self.node.is_some()]
    }
}

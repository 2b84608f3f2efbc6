//! What a pasted token is, and what each gate would say to it. Nothing here is spent, changed or audited.

use std::collections::BTreeSet;

use lanyard_api::{GateVerdict, Inspection, Secret, Signature, TokenKind};
use lanyard_policy::{Gate, OutsideClaims, Reason};
use serde::Deserialize;

use super::credentials::{keep_within, lineage_view};
use super::token_search::{Finding, MAX_DESCRIBED};
use crate::calls::explain_gate;
use crate::commit::Store;
use crate::identity::privilege::View;
use crate::identity::{
    Allowed, StorageVerifier, TokenIdentifier, Verifier, check_token_size, jwt_parts, unwrap_pasted,
};
use crate::model::{Node, Refusal, Snapshot, Subtree};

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
}

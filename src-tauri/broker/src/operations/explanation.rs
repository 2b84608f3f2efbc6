//! Whether a credential could use a scope, asked by its id. Nothing here is spent, changed or audited.

use std::sync::Arc;

use lanyard_api::{Explanation, ExplanationQuestion};
use lanyard_policy::{given_up_at, permits};

use super::credentials::{keep_within, no_such_credential};
use super::inspection::InspectionOperations;
use crate::calls::explain_scope;
use crate::identity::Allowed;
use crate::identity::privilege::View;
use crate::model::Refusal;

impl InspectionOperations {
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
}

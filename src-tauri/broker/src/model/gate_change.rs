//! Whether a gate has changed in a way that ends what was prepared or asked before.

use std::sync::Arc;

use lanyard_api::GateDefinition;

use super::records::{GateRecord, RecordMap, Records};
use super::secret::SecretRecord;
use super::secret_references::refers_to;

impl Records {
    /// How the gate `name` has changed since it was `gate`, with these `secrets`.
    pub(crate) fn gate_change(
        &self,
        name: &str,
        gate: &Arc<GateRecord>,
        secrets: &RecordMap<SecretRecord>,
    ) -> Option<&'static str> {
        let Some(now) = self.gates.get(name).filter(|now| now.generation == gate.generation) else {
            return Some("the gate was removed");
        };
        if !Arc::ptr_eq(now, gate) && !is_saved_as(&gate.definition, now) {
            return Some("the gate was changed");
        }
        // The new sign-in may be another account's.
        if now.signed_in_at() != gate.signed_in_at() {
            return Some("the gate was signed in or out");
        }
        // A new note, or a new output of the same command, is no change.
        let has_changed = |(name, then): (&String, &Arc<SecretRecord>)| {
            self.secrets.get(name).is_none_or(|now| now.current.id != then.current.id)
                && refers_to(&gate.definition, name)
        };
        (!self.secrets.ptr_eq(secrets) && secrets.iter().any(has_changed))
            .then_some("a secret that the gate uses was replaced or removed")
    }
}

/// What the gate does to its own `read_only` list is no change. Before it takes the server's hints every tool is
/// mutating, and a tool that it finds changed is refused from then on.
fn is_saved_as(then: &GateDefinition, now: &GateRecord) -> bool {
    let has_changed = |tool: &String| now.pins.as_ref().is_some_and(|pins| pins.changed.contains_key(tool));
    let read_only = match &then.read_only {
        None if now.needs_review => now.definition.read_only.clone(),
        None => None,
        Some(tools) => Some(tools.iter().filter(|tool| !has_changed(tool)).cloned().collect()),
    };
    now.definition == GateDefinition { read_only, ..then.clone() }
}

//! Whether a gate has changed in a way that ends what was prepared or asked before.

use std::sync::Arc;

use lanyard_api::GateDefinition;

use super::records::{GateRecord, RecordMap, Records, SecretRecord};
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
        let has_changed = |(name, then): (&String, &Arc<SecretRecord>)| {
            !self.secrets.get(name).is_some_and(|now| Arc::ptr_eq(now, then))
                && refers_to(&gate.definition, name)
        };
        (!self.secrets.ptr_eq(secrets) && secrets.iter().any(has_changed))
            .then_some("a secret that the gate uses was replaced or removed")
    }
}

/// Taking the server's hints is no change: until then every tool is mutating, which errs on the safe side.
fn is_saved_as(then: &GateDefinition, now: &GateRecord) -> bool {
    now.definition == *then
        || now.needs_review && GateDefinition { read_only: None, ..now.definition.clone() } == *then
}

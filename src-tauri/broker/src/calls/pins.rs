//! Holds a gate's read-only tools to the definitions that were reviewed.

use std::sync::Arc;

use lanyard_api::{EventType, GateDefinition};

use super::authorize::Calls;
use super::gate_config::GateConfig;
use crate::model::{AuditEntry, GateRecord, Refusal, VaultRecord};

impl GateConfig {
    /// Whether the gate's read-only tools are held to their definitions.
    pub fn pins_tools(&self) -> bool {
        self.record.pins.is_some()
    }

    /// The definition that a read-only tool is held to. None until it is first listed after its review.
    pub fn pin(&self, tool: &str) -> Option<&str> {
        self.record.pins.as_ref()?.pinned.get(tool).map(String::as_str)
    }

    /// The tools that were read-only until they changed, each as it was reviewed.
    pub fn changed_tools(&self) -> impl Iterator<Item = (&String, &String)> {
        self.record.pins.iter().flat_map(|pins| &pins.changed)
    }
}

impl Calls {
    /// Pins each read-only tool in `listed` that has no pin, and makes mutating each that differs from its pin.
    /// After a review, the earlier changes are forgotten, since a person has seen them.
    pub async fn pin_tools(
        &self,
        gate: &GateConfig,
        listed: Vec<(String, String)>,
        is_review: bool,
    ) -> Result<(), Refusal> {
        let seen = gate.clone();
        self.store
            .commit(move |draft| {
                let name = &seen.name;
                // What an earlier server listed says nothing of the present one.
                let is_same =
                    |now: &&Arc<GateRecord>| now.definition.upstream() == seen.definition().upstream();
                let Some(gate) = seen.current_record(draft.state()).filter(is_same).cloned() else {
                    return Ok(());
                };
                let (Some(mut pins), Some(mut read_only)) =
                    (gate.pins.clone(), gate.definition.read_only.clone())
                else {
                    return Ok(());
                };
                if is_review {
                    pins.changed.clear();
                }
                let changed = pins.compare(&mut read_only, listed);
                if gate.pins.as_ref() == Some(&pins) {
                    return Ok(());
                }
                let definition = GateDefinition { read_only: Some(read_only), ..gate.definition.clone() };
                let record = GateRecord { definition, pins: Some(pins), ..(*gate).clone() };
                draft.put_record(name.as_str(), VaultRecord::Gate(record.into()))?;
                for tool in changed {
                    let detail =
                        format!("the tool {tool} at the gate {name} has changed, and is no longer read-only");
                    draft.record(AuditEntry::new(EventType::GateSaved, detail).target(name.as_str()));
                }
                Ok(())
            })
            .await
    }
}

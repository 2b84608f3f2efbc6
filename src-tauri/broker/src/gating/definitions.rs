use std::sync::Arc;

use lanyard_api::{EventType, GateDefinition};
use lanyard_policy::{Gate, Reason};
use serde::{Deserialize, Serialize};

use super::validity;
use crate::audit::Entry;
use crate::privilege::{Grant, Read, Revoke};
use crate::records::{Record, Records, Shelf};
use crate::{Allowed, Broker, Refusal};

#[derive(Serialize, Deserialize)]
pub struct GateRecord {
    pub definition: GateDefinition,
    /// `read_only` is the server's word, and nobody has saved the gate since.
    pub needs_review: bool,
}

impl Record for GateRecord {
    const KIND: &str = "gate";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.gates
    }
}

impl Broker {
    pub fn gate_names(&self, _: &Allowed<Read>) -> Vec<Gate> {
        self.snapshot().state.records.gates.keys().filter_map(|name| name.parse().ok()).collect()
    }

    pub async fn save_gate(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Gate,
        definition: GateDefinition,
    ) -> Result<(), Refusal> {
        validity::check(&definition)?;
        let entry = |detail: String| Entry::new(EventType::GateSaved, detail).target(name.as_str());
        if definition.command.is_some() && !is_from_loopback {
            let detail = "a gate with a command can be defined only from the broker's own computer";
            let refusal = Refusal::new(Reason::NotLoopback, detail).hint("Run `lanyard gate add` there");
            return Err(self.note(refusal.audited(entry(detail.into()))));
        }
        let warning = if definition.trust_unsigned { ", which trusts unsigned tokens" } else { "" };
        let entry = entry(format!("an admin saved the {} gate {name}{warning}", definition.kind));
        self.change_as(caller, move |draft, _| {
            draft.seal(name.as_str(), GateRecord { definition, needs_review: false })?;
            draft.record(entry);
            Ok(())
        })
        .await
    }

    pub async fn remove_gate(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        self.remove_record::<GateRecord>(caller, name.to_string(), EventType::GateRemoved).await
    }

    /// Fills in the `read_only` that `seen` lacks, unless the gate has been saved since.
    pub async fn take_hints(
        &self,
        name: Gate,
        seen: Arc<GateRecord>,
        hinted: Vec<String>,
    ) -> Result<(), Refusal> {
        self.writer
            .change(move |draft| {
                if !draft.state().records.gates.get(name.as_str()).is_some_and(|now| Arc::ptr_eq(now, &seen))
                {
                    return Ok(());
                }
                let detail =
                    format!("the gate {name} took its server's word for {} read-only tools", hinted.len());
                let definition = GateDefinition { read_only: Some(hinted), ..seen.definition.clone() };
                draft.seal(name.as_str(), GateRecord { definition, needs_review: true })?;
                draft.record(Entry::new(EventType::GateSaved, detail).target(name.as_str()));
                Ok(())
            })
            .await
    }

    /// The cause is left to the gate's health, since it can hold the upstream's own words.
    pub fn note_gate_health(&self, name: &Gate, fault: Option<Reason>) {
        let entry = match fault {
            Some(reason) => {
                Entry::new(EventType::GateFailed, format!("the gate {name} is failing")).denied(reason)
            }
            None => Entry::new(EventType::GateRecovered, format!("the gate {name} is working")),
        };
        self.writer.record_soon(entry.target(name.as_str()));
    }

    pub(super) async fn remove_record<R: Record>(
        &self,
        caller: &Allowed<Revoke>,
        name: String,
        event: EventType,
    ) -> Result<(), Refusal> {
        self.change_as(caller, move |draft, _| {
            draft.discard::<R>(&name)?;
            draft.record(Entry::new(event, format!("an admin removed the {} {name}", R::KIND)).target(&name));
            Ok(())
        })
        .await
    }
}

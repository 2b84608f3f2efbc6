use std::collections::HashMap;
use std::sync::Arc;

use lanyard_api::{GateDefinition, GateKind, GateList, GateStatus, GateTool, GateTools};
use lanyard_broker::privilege::{Grant, Read, Revoke};
use lanyard_broker::{Allowed, Broker, Refusal};
use lanyard_policy::{Gate, Reason};
use parking_lot::Mutex;

use crate::loaded::LoadedGate;
use crate::mcp::{self, Cancellations, ServerProcesses};

/// Every gate of one broker. Clones are handles to the same gates.
#[derive(Clone)]
pub struct Gates {
    pub(crate) broker: Broker,
    pub(crate) processes: ServerProcesses,
    pub(crate) cancellations: Arc<Cancellations>,
    open: Arc<Mutex<HashMap<Gate, Arc<LoadedGate>>>>,
}

impl Gates {
    pub fn new(broker: Broker) -> Self {
        Self {
            broker,
            processes: ServerProcesses::default(),
            cancellations: Arc::default(),
            open: Arc::default(),
        }
    }

    pub fn list(&self, caller: &Allowed<Read>) -> GateList {
        let names = self.broker.gates().gate_names(caller);
        GateList { gates: names.iter().filter_map(|name| self.describe(name).ok()).collect() }
    }

    pub fn status(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateStatus, Refusal> {
        self.describe(name)
    }

    pub async fn save(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Gate,
        definition: GateDefinition,
    ) -> Result<GateStatus, Refusal> {
        self.broker.gates().save_gate(caller, is_from_loopback, name.clone(), definition).await?;
        self.describe(&name)
    }

    pub async fn remove(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        self.broker.gates().remove_gate(caller, name).await?;
        self.refresh();
        Ok(())
    }

    pub async fn tools(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateTools, Refusal> {
        let gate = self.open(name)?;
        if gate.definition().kind == GateKind::Http {
            return Ok(GateTools { tools: Vec::new() });
        }
        let (gate, tools) = self.list_tools(gate).await?;
        let describe = |tool: &rmcp::model::Tool| GateTool {
            name: tool.name.to_string(),
            description: tool.description.as_deref().map(Into::into),
            read_only: mcp::is_read_only(&gate, &tool.name),
            read_only_hint: mcp::hints_read_only(tool),
        };
        Ok(GateTools { tools: tools.iter().map(describe).collect() })
    }

    /// Lets go of servers whose gate or keys have changed. Each stops once its calls have ended.
    pub fn refresh(&self) {
        let names: Vec<Gate> = self.open.lock().keys().cloned().collect();
        for name in names {
            let _ = self.open(&name);
        }
    }

    /// Stops every server, and waits for them to go.
    pub async fn stop(&self) {
        self.open.lock().clear();
        self.processes.stop().await;
    }

    /// The gate as the vault has it at this moment.
    pub(crate) fn open(&self, name: &Gate) -> Result<Arc<LoadedGate>, Refusal> {
        let mut open = self.open.lock();
        let unsealed = self.broker.calls().unseal_gate(name).inspect_err(|_| drop(open.remove(name)))?;
        let before = open.get(name);
        if let Some(gate) = before.filter(|gate| gate.unsealed.is_same_as(&unsealed)) {
            return Ok(gate.clone());
        }
        let gate = Arc::new(LoadedGate::new(self, name.clone(), unsealed, before.map(Arc::as_ref))?);
        open.insert(name.clone(), gate.clone());
        Ok(gate)
    }

    pub(crate) fn open_as(&self, name: &Gate, kind: GateKind) -> Result<Arc<LoadedGate>, Refusal> {
        let gate = self.open(name)?;
        match gate.definition().kind {
            other if other != kind => Err(wrong_kind(name, other)),
            _ => Ok(gate),
        }
    }

    fn describe(&self, name: &Gate) -> Result<GateStatus, Refusal> {
        let gate = self.open(name)?;
        Ok(GateStatus {
            name: name.clone(),
            definition: gate.definition().clone(),
            needs_review: gate.record().needs_review,
            health: gate.health.view(),
        })
    }
}

/// The name of the token argument, even for a gate that turns out not to exist: only a known caller learns that.
pub fn token_argument(gate: &Result<Arc<LoadedGate>, Refusal>) -> String {
    let unknown = GateDefinition::default();
    gate.as_ref().map_or(&unknown, |gate| gate.definition()).token_argument().into()
}

pub fn wrong_kind(name: &Gate, kind: GateKind) -> Refusal {
    let path = if kind == GateKind::Mcp { format!("/mcp/{name}") } else { format!("/gate/{name}/") };
    Refusal::new(Reason::NotFound, format!("{name} is an {kind} gate, served at {path}"))
}

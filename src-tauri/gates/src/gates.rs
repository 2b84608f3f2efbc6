//! Holds the loaded gates of one broker, and answers the admin's questions about them.

use std::collections::HashMap;
use std::sync::Arc;

use lanyard_api::{GateDefinition, GateKind, GateList, GateStatus, GateTools};
use lanyard_broker::privilege::{Grant, Read, Revoke};
use lanyard_broker::{Allowed, Broker, Refusal};
use lanyard_policy::Gate;
use parking_lot::Mutex;

use crate::loaded::LoadedGate;
use crate::mcp::{Cancellations, ServerProcesses};

/// Every gate of one broker. Clones are handles to the same gates.
#[derive(Clone)]
pub struct Gates {
    pub(crate) broker: Broker,
    pub(crate) processes: ServerProcesses,
    pub(crate) cancellations: Arc<Cancellations>,
    loaded: Arc<Mutex<HashMap<Gate, Arc<LoadedGate>>>>,
}

impl Gates {
    /// Starts nothing. A gate's server is started when it is first used.
    pub fn new(broker: Broker) -> Self {
        let processes = ServerProcesses::default();
        Self { broker, processes, cancellations: Arc::default(), loaded: Arc::default() }
    }

    /// Every gate, with its health.
    pub fn list(&self, caller: &Allowed<Read>) -> GateList {
        let names = self.broker.gates().gate_names(caller);
        GateList { gates: names.iter().filter_map(|name| self.describe(name).ok()).collect() }
    }

    /// One gate, with its health.
    pub fn status(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateStatus, Refusal> {
        self.describe(name)
    }

    /// Defines a gate, or replaces its definition.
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

    /// Removes a gate. Its calls are stopped, and then its server.
    pub async fn remove(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        self.broker.gates().remove_gate(caller, name).await?;
        self.refresh();
        Ok(())
    }

    /// The tools of an MCP gate, whose server is started if need be. An HTTP gate has none.
    pub async fn tools(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateTools, Refusal> {
        let gate = self.load(name)?;
        if gate.definition().kind == GateKind::Http {
            return Ok(GateTools { tools: Vec::new() });
        }
        let (gate, tools) = self.list_tools(gate).await?;
        Ok(GateTools { tools: tools.iter().map(|tool| tool.for_admin(&gate)).collect() })
    }

    /// Lets go of servers whose gate or keys have changed. Each stops once its calls have ended.
    pub fn refresh(&self) {
        let names: Vec<Gate> = self.loaded.lock().keys().cloned().collect();
        for name in names {
            // Loading a gate that is gone fails, and unloads it.
            let _ = self.load(&name);
        }
    }

    /// Stops every server, and waits for them to exit.
    pub async fn stop(&self) {
        self.loaded.lock().clear();
        self.processes.stop().await;
    }

    /// The gate as the broker has it at this moment.
    fn load(&self, name: &Gate) -> Result<Arc<LoadedGate>, Refusal> {
        let mut loaded = self.loaded.lock();
        let config = self.broker.calls().gate(name).inspect_err(|_| drop(loaded.remove(name)))?;
        let before = loaded.get(name);
        if let Some(gate) = before.filter(|gate| gate.config.is_same_as(&config)) {
            return Ok(gate.clone());
        }
        let gate = Arc::new(LoadedGate::new(self, name.clone(), config, before.map(Arc::as_ref))?);
        loaded.insert(name.clone(), gate.clone());
        Ok(gate)
    }

    /// The gate as the broker has it at this moment, if it is of this `kind`.
    pub(crate) fn load_as(&self, name: &Gate, kind: GateKind) -> Result<Arc<LoadedGate>, Refusal> {
        let gate = self.load(name)?;
        if gate.definition().kind == kind { Ok(gate) } else { Err(gate.wrong_kind()) }
    }

    fn describe(&self, name: &Gate) -> Result<GateStatus, Refusal> {
        let gate = self.load(name)?;
        Ok(GateStatus {
            name: name.clone(),
            definition: gate.definition().clone(),
            needs_review: gate.config.needs_review(),
            health: gate.health.view(),
        })
    }
}

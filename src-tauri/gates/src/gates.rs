//! Holds the loaded gates of one broker, and answers the admin's questions about them.

use std::collections::HashMap;
use std::sync::Arc;

use lanyard_api::{
    GateDefinition, GateHealth, GateKind, GateList, GateState, GateStatus, GateTools, SaveCondition, Secret,
};
use lanyard_broker::calls::GateConfig;
use lanyard_broker::privilege::{Grant, Manage, Read, Revoke};
use lanyard_broker::{Allowed, Broker, KeyedSemaphore, Refusal};
use lanyard_policy::{Gate, Reason};
use parking_lot::Mutex;

use crate::loaded::LoadedGate;
use crate::mcp::{McpCallers, ServerProcesses};
use crate::oauth::PendingLogins;
use crate::redaction::Redactor;

/// Every gate of one broker. Clones are handles to the same gates.
#[derive(Clone)]
pub struct Gates {
    pub(crate) broker: Broker,
    pub(crate) processes: ServerProcesses,
    pub(crate) mcp_callers: Arc<McpCallers>,
    pub(crate) logins: Arc<PendingLogins>,
    /// One run at a time for each secret's command.
    pub(crate) command_turns: Arc<KeyedSemaphore>,
    loaded: Arc<Mutex<HashMap<Gate, Arc<LoadedGate>>>>,
    /// Locked while a gate is loaded, so that the matcher of all secrets is built once for each change to them.
    shared_redactor: Arc<tokio::sync::Mutex<Option<SharedRedactor>>>,
}

struct SharedRedactor {
    /// Any gate's, for the secrets that it was made with.
    config: GateConfig,
    redactor: Arc<Redactor>,
}

impl Gates {
    /// Starts nothing. A gate's server is started when it is first used, if fewer than `max_servers` are running.
    pub fn new(broker: Broker, max_servers: usize) -> Self {
        let processes = ServerProcesses::new(max_servers);
        Self {
            broker,
            processes,
            mcp_callers: Arc::default(),
            logins: Arc::default(),
            command_turns: KeyedSemaphore::new(1).into(),
            loaded: Arc::default(),
            shared_redactor: Arc::default(),
        }
    }

    /// Every gate, with its health. A member gets those that they may use, without their definitions.
    pub async fn list(&self, caller: &Allowed<Manage>) -> GateList {
        let mut gates = Vec::new();
        for name in self.broker.gates().gate_names(caller) {
            gates.extend(self.describe_to(caller, &name).await);
        }
        GateList { gates }
    }

    /// One of those.
    pub async fn status(&self, caller: &Allowed<Manage>, name: &Gate) -> Result<GateStatus, Refusal> {
        if !caller.is_admin() && !self.broker.gates().gate_names(caller).contains(name) {
            return Err(Refusal::new(Reason::NotFound, "no gate that you may use has this name")
                .hint("GET /v1/gates lists them"));
        }
        self.describe_to(caller, name).await
    }

    /// Defines a gate, or replaces its definition. Its read-only tools are pinned as an admin was last shown them.
    pub async fn save(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Gate,
        definition: GateDefinition,
        condition: SaveCondition,
    ) -> Result<GateStatus, Refusal> {
        self.broker.gates().save_gate(caller, is_from_loopback, name.clone(), definition, condition).await?;
        let gate = self.load(&name).await?;
        let shown = gate.shown_tools.lock().take();
        if let Some(tools) = shown {
            self.check_pins(gate, &tools, true).await?;
        }
        self.describe(&name).await
    }

    /// Removes a gate. Its calls are stopped, and then its server.
    pub async fn remove(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        self.broker.gates().remove_gate(caller, name.clone()).await?;
        // Loading a gate that is gone fails, and unloads it.
        let _ = self.load(&name).await;
        Ok(())
    }

    /// The tools of an MCP gate, whose server is started if need be. An HTTP gate has none.
    pub async fn tools(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateTools, Refusal> {
        let gate = self.load(name).await?;
        if gate.definition().kind == GateKind::Http {
            return Ok(GateTools { tools: Vec::new() });
        }
        self.fetch_secrets(&gate.command_secrets).await?;
        let (gate, tools) = self.review_tools(self.load_as(name, GateKind::Mcp).await?).await?;
        *gate.shown_tools.lock() = Some(tools.clone());
        Ok(GateTools { tools: tools.iter().map(|tool| tool.for_admin(&gate)).collect() })
    }

    /// Lets go of servers whose gate or keys have changed. Each stops once its calls have ended.
    pub async fn refresh(&self) {
        let (gates, names) = (self.clone(), Vec::from_iter(self.loaded.lock().keys().cloned()));
        // A task of its own, so that it finishes even if the admin disconnects.
        let reload = tokio::spawn(async move {
            for name in names {
                let _ = gates.load(&name).await;
            }
        });
        let _ = reload.await;
    }

    /// Stops every server, and waits for them to exit.
    pub async fn stop(&self) {
        self.loaded.lock().clear();
        self.processes.stop().await;
    }

    /// The gate as the broker has it at this moment.
    pub(crate) async fn load(&self, name: &Gate) -> Result<Arc<LoadedGate>, Refusal> {
        if let (config, Some(gate)) = self.look_up(name)?
            && gate.config.is_same_as(&config)
        {
            return Ok(gate);
        }
        let (mut shared, gates, name) =
            (self.shared_redactor.clone().lock_owned().await, self.clone(), name.clone());
        tokio::task::spawn_blocking(move || gates.reload(name, &mut shared))
            .await
            .map_err(Refusal::internal)?
    }

    /// The gate as the broker has it, and as it was last loaded.
    fn look_up(&self, name: &Gate) -> Result<(GateConfig, Option<Arc<LoadedGate>>), Refusal> {
        let mut loaded = self.loaded.lock();
        let config = self.broker.calls().gate(name).inspect_err(|_| drop(loaded.remove(name)))?;
        Ok((config, loaded.get(name).cloned()))
    }

    fn reload(&self, name: Gate, shared: &mut Option<SharedRedactor>) -> Result<Arc<LoadedGate>, Refusal> {
        let (config, before) = self.look_up(&name)?;
        // Another caller may have loaded it while this one waited.
        if let Some(gate) = before.as_ref().filter(|gate| gate.config.is_same_as(&config)) {
            return Ok(gate.clone());
        }
        let redactor = match shared.as_ref().filter(|shared| shared.config.has_same_secrets(&config)) {
            Some(shared) => shared.redactor.clone(),
            None => {
                let before = shared.as_ref().map(|shared| &*shared.redactor);
                Redactor::shared(config.all_secrets().map(Secret::expose), before)
                    .map_err(Refusal::internal)?
                    .into()
            }
        };
        *shared = Some(SharedRedactor { config: config.clone(), redactor: redactor.clone() });
        let gate = Arc::new(LoadedGate::new(self, name.clone(), config, &redactor, before.as_deref())?);
        self.loaded.lock().insert(name.clone(), gate.clone());
        // It may have been removed meanwhile, and is then unloaded again.
        self.look_up(&name).map(|_| gate)
    }

    /// The gate as the broker has it at this moment, if it is of this `kind`.
    pub(crate) async fn load_as(&self, name: &Gate, kind: GateKind) -> Result<Arc<LoadedGate>, Refusal> {
        let gate = self.load(name).await?;
        if gate.definition().kind == kind { Ok(gate) } else { Err(gate.wrong_kind()) }
    }

    /// An upstream that answers is still not working while it rejects the gate's key.
    fn health_of(&self, gate: &LoadedGate) -> GateHealth {
        let health = gate.health.view();
        match self.broker.calls().rejection_at(&gate.config).filter(|_| health.state != GateState::Failing) {
            Some((detail, at)) => GateHealth {
                state: GateState::Failing.into(),
                last_error: Some(detail),
                last_error_at: Some(at),
            },
            None => health,
        }
    }

    async fn describe_to(&self, caller: &Allowed<Manage>, name: &Gate) -> Result<GateStatus, Refusal> {
        let status = self.describe(name).await?;
        Ok(if caller.is_admin() { status } else { status.without_definition() })
    }

    pub(crate) async fn describe(&self, name: &Gate) -> Result<GateStatus, Refusal> {
        let gate = self.load(name).await?;
        let changed_tools: Vec<_> = gate.config.changed_tools().map(|(tool, _)| tool.clone()).collect();
        Ok(GateStatus {
            name: name.clone(),
            version: Some(gate.config.version()),
            definition: gate.definition().clone(),
            needs_review: gate.config.needs_review(),
            health: self.health_of(&gate),
            sign_in: gate.health.sign_in(),
            changed_tools: Some(changed_tools).filter(|tools| !tools.is_empty()),
            withheld: false,
        })
    }
}

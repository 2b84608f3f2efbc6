//! The edit rule in front of any MCP or HTTP tool.

use axum::extract::Request;
use axum::response::Response;
use lanyard_broker::privilege::{Grant, Read, Revoke};
use lanyard_broker::{Allowed, Broker, Refusal};
use lanyard_client::api::{GateDefinition, GateHealth, GateList, GateStatus, GateTools};
use lanyard_policy::Gate;

#[derive(Clone)]
pub struct Gates(Broker);

impl Gates {
    pub fn new(broker: Broker) -> Self {
        Self(broker)
    }
    pub fn refresh(&self) {}
    pub async fn stop(&self) {}
    pub fn list(&self, caller: &Allowed<Read>) -> GateList {
        GateList {
            gates: self.0.gate_names(caller).iter().filter_map(|name| self.describe(name).ok()).collect(),
        }
    }
    pub fn status(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateStatus, Refusal> {
        self.describe(name)
    }
    fn describe(&self, name: &Gate) -> Result<GateStatus, Refusal> {
        let record = self.0.unseal_gate(name)?.record;
        Ok(GateStatus {
            name: name.clone(),
            definition: record.definition.clone(),
            needs_review: record.needs_review,
            health: GateHealth::default(),
        })
    }
    pub async fn save(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Gate,
        definition: GateDefinition,
    ) -> Result<GateStatus, Refusal> {
        self.0.save_gate(caller, is_from_loopback, name.clone(), definition).await?;
        self.describe(&name)
    }
    pub async fn remove(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        self.0.remove_gate(caller, name).await
    }
    pub async fn tools(&self, _: &Allowed<Read>, _: &Gate) -> Result<GateTools, Refusal> {
        Err(Refusal::internal("not built yet"))
    }
    pub async fn pass_mcp(&self, _: Gate, _: Request) -> Result<Response, Refusal> {
        Err(Refusal::internal("not built yet"))
    }
    pub async fn pass_http(&self, _: Request) -> Result<Response, Refusal> {
        Err(Refusal::internal("not built yet"))
    }
}

//! Gates, and the secrets, identity providers and requests that belong to them.

use std::time::Duration;

use lanyard_policy::Gate;
use reqwest::Method;

use crate::{Admin, Error};
use lanyard_api::{
    Answer, Answered, GateDefinition, GateList, GateRemoval, GateStatus, GateTools, Issuer, IssuerDefinition,
    IssuerList, Secret, SecretList, SecretValue, StoredSecret, WaitingRequests,
};

/// A server's first start can include its download.
const START_TIMEOUT: Duration = Duration::from_secs(180);

impl Admin {
    pub async fn gates(&self) -> Result<GateList, Error> {
        self.json(self.get(&["gates"])).await
    }

    pub async fn gate(&self, name: &Gate) -> Result<GateStatus, Error> {
        self.json(self.get(&["gates", name.as_str()])).await
    }

    pub async fn save_gate(&self, name: &Gate, definition: &GateDefinition) -> Result<GateStatus, Error> {
        self.json(self.client.request(Method::PUT, &["gates", name.as_str()]).json(definition)).await
    }

    pub async fn preview_gate_removal(&self, name: &Gate) -> Result<GateRemoval, Error> {
        self.json(self.get(&["gates", name.as_str(), "removal"])).await
    }

    pub async fn remove_gate(&self, name: &Gate) -> Result<(), Error> {
        self.delete(&["gates", name.as_str()]).await
    }

    /// Starts the gate's server if it is not running.
    pub async fn gate_tools(&self, name: &Gate) -> Result<GateTools, Error> {
        self.json(self.get(&["gates", name.as_str(), "tools"]).timeout(START_TIMEOUT)).await
    }

    pub async fn secrets(&self) -> Result<SecretList, Error> {
        self.json(self.get(&["secrets"])).await
    }

    pub async fn save_secret(&self, name: &str, value: Secret) -> Result<StoredSecret, Error> {
        self.json(self.client.request(Method::PUT, &["secrets", name]).json(&SecretValue { value })).await
    }

    pub async fn remove_secret(&self, name: &str) -> Result<(), Error> {
        self.delete(&["secrets", name]).await
    }

    pub async fn issuers(&self) -> Result<IssuerList, Error> {
        self.json(self.get(&["issuers"])).await
    }

    pub async fn save_issuer(&self, name: &str, definition: &IssuerDefinition) -> Result<Issuer, Error> {
        self.json(self.client.request(Method::PUT, &["issuers", name]).json(definition)).await
    }

    pub async fn remove_issuer(&self, name: &str) -> Result<(), Error> {
        self.delete(&["issuers", name]).await
    }

    pub async fn requests(&self) -> Result<WaitingRequests, Error> {
        self.json(self.get(&["requests"])).await
    }

    pub async fn answer(&self, request: &str, answer: Answer) -> Result<Answered, Error> {
        self.json(self.client.post(&["requests", request], &answer)).await
    }

    async fn delete(&self, path: &[&str]) -> Result<(), Error> {
        self.send(self.client.request(Method::DELETE, path)).await.map(drop)
    }
}

//! A broker for tests, and the steps that they share.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::time::Duration;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_api::*;
use lanyard_broker::calls::{Authority, Caller, GateConfig, GateRequest, RequestPreview};
use lanyard_broker::privilege::Privilege;
use lanyard_broker::{Allowed, Broker, Clock, Config, Refusal, Unlock, Verified};
use lanyard_policy::{Mode, Target};
use serde_json::{Value, json};
use tempfile::TempDir;

pub(crate) const START: i64 = 1_800_000_000;
pub(crate) const DAY: i64 = 86_400;

/// A broker on a real database, with one app and a clock that stands still until it is set.
pub(crate) struct Scene {
    pub broker: Broker,
    pub folder: TempDir,
    pub app_id: String,
    passphrase: Secret,
    seconds: Arc<AtomicI64>,
}

pub(crate) fn body<T: serde::de::DeserializeOwned>(json: Value) -> T {
    serde_json::from_value(json).unwrap()
}

async fn open(folder: &TempDir, passphrase: &Secret, seconds: Arc<AtomicI64>) -> Broker {
    let config = Config {
        mode: Mode::Production,
        trust_domain: "test.local".into(),
        issuer: "test".into(),
        audience: None,
        max_ttl: DAY,
        admin_secret: None,
        edit_secrets: Vec::new(),
        remediation_at_start: false,
        storage_secret: None,
        storage_strict: false,
        max_app_credentials: 5000,
        max_agent_credentials: 1000,
        calls_days: 30,
        calls_max_bytes: 1 << 20,
        accepts_lost_records: false,
    };
    let unlock = Unlock { passphrase: Some(passphrase.clone()), keyring_timeout: Duration::ZERO };
    let clock = Clock::new(move || Time::from_micros(seconds.load(SeqCst) * 1_000_000));
    Broker::open(folder.path().into(), config, unlock, clock).await.unwrap()
}

impl Scene {
    pub(crate) async fn new() -> Self {
        let mut scene = Self::in_folder(TempDir::new().unwrap(), "test".into(), START).await;
        let app = body(json!({"name": "reports", "scopes": ["read:data:*"]}));
        scene.app_id = scene.broker.apps().register_app(&scene.admin().await, app).await.unwrap().app.app_id;
        scene
    }

    /// With no app of its own.
    pub(crate) async fn in_folder(folder: TempDir, passphrase: Secret, seconds: i64) -> Self {
        let seconds = Arc::new(AtomicI64::new(seconds));
        let broker = open(&folder, &passphrase, seconds.clone()).await;
        Self { broker, folder, app_id: String::new(), passphrase, seconds }
    }

    pub(crate) async fn restart(&mut self) {
        self.broker.close().await;
        self.broker = open(&self.folder, &self.passphrase, self.seconds.clone()).await;
    }

    pub(crate) fn set_clock(&self, seconds_from_start: i64) {
        self.seconds.store(START + seconds_from_start, SeqCst);
    }

    pub(crate) async fn admin<P: Privilege>(&self) -> Allowed<P> {
        let token = self.broker.sessions().log_in_owner().await.unwrap().token.access_token;
        self.broker.allow(self.holder(&token)).unwrap()
    }

    /// Signs in with the admin secret, or a person's.
    pub(crate) async fn log_in(&self, secret: &Secret) -> Result<Secret, Refusal> {
        let login = AdminLogin { secret: secret.clone() };
        Ok(self.broker.sessions().log_in_admin(&login, |_| ()).await?.token.access_token)
    }

    pub(crate) fn holder(&self, token: &Secret) -> Verified {
        self.broker.authenticate(Some(token), "test").unwrap()
    }

    pub(crate) fn is_valid(&self, token: &Secret) -> bool {
        self.broker.checks().validate(&TokenQuestion { token: token.clone() }).unwrap().is_some()
    }

    pub(crate) async fn launch_token(&self, agent_lifetime: i64) -> LaunchToken {
        let new = json!({"agent_name": "a", "allowed_scope": ["read:data:*"], "max_ttl": agent_lifetime, "app_id": self.app_id});
        self.broker.launch_tokens().launch_as_admin(&self.admin().await, body(new)).await.unwrap()
    }

    pub(crate) async fn register(
        &self,
        launch: &LaunchToken,
        nonce: &str,
    ) -> Result<RegisteredAgent, Refusal> {
        self.register_as(&launch.launch_token, nonce, "t", &["read:data:*"]).await
    }

    pub(crate) async fn register_as(
        &self,
        launch: &Secret,
        nonce: &str,
        task: &str,
        scopes: &[&str],
    ) -> Result<RegisteredAgent, Refusal> {
        let key = Ed25519KeyPair::generate().unwrap();
        let registration = json!({
            "launch_token": launch.expose(),
            "nonce": nonce,
            "public_key": BASE64_STANDARD.encode(key.public_key()),
            "signature": BASE64_STANDARD.encode(key.sign(&hex::decode(nonce).unwrap())),
            "orch_id": "o",
            "task_id": task,
            "requested_scope": scopes,
        });
        self.broker.registration().register(body(registration)).await
    }

    pub(crate) fn nonce(&self) -> String {
        self.broker.registration().challenge().unwrap().nonce
    }

    pub(crate) async fn agent(&self, lifetime: i64) -> RegisteredAgent {
        self.register(&self.launch_token(lifetime).await, &self.nonce()).await.unwrap()
    }

    pub(crate) async fn delegate(&self, source: &Secret, to: &RegisteredAgent, ttl: i64) -> AccessToken {
        let delegation = body(json!({"delegate_to": to.agent_id, "scope": ["read:data:x"], "ttl": ttl}));
        self.broker.delegation().delegate(&self.holder(source), delegation).await.unwrap().token
    }

    pub(crate) async fn renew(&self, token: &Secret) -> AccessToken {
        self.broker.renewal().renew(&self.holder(token)).await.unwrap()
    }

    pub(crate) async fn edit_token(&self, new: Value) -> Secret {
        self.broker.edit_tokens().create_edit_token(&self.admin().await, body(new)).await.unwrap().token
    }

    pub(crate) async fn check_edit(&self, token: &Secret) -> Result<EditVerdict, Refusal> {
        self.broker.calls().check_edit(body(json!({"token": token.expose(), "gate": "g"})), None).await
    }

    /// With the gate `g` and the switch on.
    pub(crate) async fn with_gate() -> Self {
        let scene = Self::new().await;
        scene.store_secret("key", "the first value").await;
        scene.define_gate(json!({})).await;
        scene.set_switch(true).await;
        scene
    }

    /// Defines the gate `g`, which asks a person and uses the secret `key`. Nothing is ever sent through it.
    pub(crate) async fn define_gate(&self, changes: Value) {
        let mut gate = json!({
            "kind": "mcp", "url": "http://127.0.0.1:0", "ask": true, "read_only": ["look"], "token_value": "{{secret:key}}",
        });
        gate.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        self.broker
            .gates()
            .save_gate(&self.admin().await, true, "g".parse().unwrap(), body(gate), Default::default())
            .await
            .unwrap();
    }

    pub(crate) async fn remove_gate(&self) {
        self.broker.gates().remove_gate(&self.admin().await, "g".parse().unwrap()).await.unwrap();
    }

    pub(crate) async fn store_secret(&self, name: &str, value: &str) {
        self.put_secret(name, json!({ "value": value })).await.unwrap();
    }

    pub(crate) async fn put_secret(&self, name: &str, fields: Value) -> Result<(), Refusal> {
        let (secrets, admin) = (self.broker.secrets(), self.admin().await);
        let proposed = secrets.propose_secret(&admin, true, name.parse().unwrap(), body(fields))?;
        secrets.save_secret(&admin, proposed, Default::default()).await
    }

    pub(crate) async fn set_switch(&self, enabled: bool) {
        self.broker
            .switch()
            .set_remediation(&self.admin().await, body(json!({"enabled": enabled})))
            .await
            .unwrap();
    }

    pub(crate) async fn revoke(&self, id: &str) {
        let revocation = body(json!({"level": "token", "target": id}));
        assert!(self.broker.revocation().revoke(&self.admin().await, revocation).await.unwrap().count > 0);
    }

    pub(crate) fn node_id(&self, token: &Secret) -> String {
        let claims = self.broker.checks().validate(&TokenQuestion { token: token.clone() }).unwrap().unwrap();
        lanyard_broker::node_of_jti(&claims.parse().unwrap().jti).unwrap().into()
    }

    /// An agent that may read at the gate, and so may ask to edit.
    pub(crate) async fn asker(&self, lifetime: i64) -> Secret {
        self.gate_agent("read:gate/g:*", lifetime).await
    }

    pub(crate) async fn gate_agent(&self, scope: &str, lifetime: i64) -> Secret {
        let admin = self.admin().await;
        let ceiling = body(json!({"scopes": ["read:gate/g:*", "edit:gate/g:*"]}));
        self.broker
            .apps()
            .update_app(&admin, self.app_id.clone(), ceiling, Default::default())
            .await
            .unwrap();
        let new =
            json!({"agent_name": "a", "allowed_scope": [scope], "max_ttl": lifetime, "app_id": self.app_id});
        let launch =
            self.broker.launch_tokens().launch_as_admin(&admin, body(new)).await.unwrap().launch_token;
        self.register_as(&launch, &self.nonce(), "t", &[scope]).await.unwrap().token.access_token
    }

    /// Calls the tool `fix` at `g`, and waits for a person if need be.
    pub(crate) async fn call(&self, token: &Secret) -> Result<Authority, Refusal> {
        self.call_tool("fix", std::slice::from_ref(token)).await
    }

    pub(crate) async fn call_tool(
        &self,
        tool: &'static str,
        tokens: &[Secret],
    ) -> Result<Authority, Refusal> {
        let (caller, gate) = self.prepare(tokens).await?;
        Ok(self.broker.calls().authorize(&caller, &gate, ToolCall(tool)).await?.into_parts().1)
    }

    /// The steps of a call at `g` that come before it is authorized.
    pub(crate) async fn prepare(&self, tokens: &[Secret]) -> Result<(Caller, GateConfig), Refusal> {
        let (calls, name) = (self.broker.calls(), "g".parse().unwrap());
        let gate = calls.gate(&name)?;
        Ok((
            calls
                .authenticate(
                    calls.identify(&calls.open_call(CallRoute::Mcp, None), name, "test", tokens).await,
                    None,
                )
                .await?,
            gate,
        ))
    }

    pub(crate) async fn waiting(&self) -> Vec<WaitingRequest> {
        // Reading the trail waits for all that is queued, and a request is listed once it is committed.
        self.events("approval_requested").await;
        self.broker.requests().list_requests(&self.admin().await).requests
    }

    /// Makes a call that must wait, and allows it. Returns the approval's id.
    pub(crate) async fn call_and_allow(&self, token: &Secret, for_seconds: Option<i64>) -> String {
        self.allow_call(token, for_seconds).await.0
    }

    pub(crate) async fn allow_call(&self, token: &Secret, for_seconds: Option<i64>) -> (String, Authority) {
        let allow = async {
            let request = self.waiting().await.pop().expect("the call does not wait");
            let answer = Answer { for_seconds, ..AnswerChoice::Allow.into() };
            self.broker
                .requests()
                .answer(&self.admin().await, &request.id, answer)
                .await
                .unwrap()
                .node_id
                .unwrap()
        };
        let (called, approval) = tokio::join!(biased; self.call(token), allow);
        (approval, called.unwrap())
    }

    pub(crate) async fn credentials(&self, filter: Value) -> Vec<Credential> {
        self.broker
            .credentials()
            .list_credentials(&self.admin().await, body(filter))
            .await
            .unwrap()
            .credentials
    }

    pub(crate) async fn events(&self, event_type: &str) -> Vec<AuditEvent> {
        // A call that has just given up leaves its event to a task.
        tokio::task::yield_now().await;
        let filter = body(json!({"event_type": event_type, "limit": 1000}));
        self.broker.audit().audit_events(&self.admin().await, filter).await.unwrap().events
    }
}

/// A call with no arguments, at a gate where `invoices` and `receipts` are secrets.
pub(crate) struct ToolCall(pub &'static str);

impl GateRequest for ToolCall {
    fn target(&self) -> Target<'_> {
        Target::Tool(self.0)
    }

    fn arguments(&self) -> Option<lanyard_policy::Arguments> {
        Some(Default::default())
    }

    fn redact(&self, text: &str) -> String {
        text.replace("invoices", "[secret]").replace("receipts", "[secret]")
    }

    fn exact_parts(&self) -> Option<Vec<std::borrow::Cow<'_, [u8]>>> {
        Some(vec![self.0.as_bytes().into()])
    }

    fn preview(&self) -> Result<RequestPreview, Refusal> {
        let arguments = serde_json::value::to_raw_value(&json!({})).unwrap();
        Ok(RequestPreview { arguments, headers: Default::default(), cut: Vec::new() })
    }
}

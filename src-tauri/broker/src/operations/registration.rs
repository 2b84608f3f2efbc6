//! Turns a launch token and a signed challenge into an agent.

use std::sync::Arc;

use aws_lc_rs::signature::{ED25519, UnparsedPublicKey};
use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_api::{Challenge, CredentialState, EventType, RegisteredAgent, Registration, Time};
use lanyard_policy::{Excess, Reason, fits};

use crate::commit::{Draft, Priority, Store};
use crate::identity::{Nonces, check_token_size};
use crate::model::{AuditEntry, Node, NodeId, Refusal, Role, RunRecord, Tree};
use crate::vault::Digest;

/// Registration of agents.
pub struct RegistrationOperations {
    pub(crate) store: Store,
    pub(crate) nonces: Nonces,
}

impl RegistrationOperations {
    /// A nonce for an agent to sign.
    pub fn challenge(&self) -> Result<Challenge, Refusal> {
        self.nonces.issue(self.store.clock().read().wall)
    }

    /// Makes an agent under the launch token.
    pub async fn register(&self, registration: Registration) -> Result<RegisteredAgent, Refusal> {
        check_token_size(registration.launch_token.expose())?;
        let digest = self.store.keys().digest(registration.launch_token.expose());
        let app =
            self.check_proof(&registration, &digest).map_err(|refusal| self.store.audit_refusal(refusal))?;
        self.store
            .commit_as(Priority::Normal, app.as_deref(), move |draft| {
                create_agent(draft, &digest, registration)
            })
            .await
    }

    /// Checks the launch token, nonce and signature against a snapshot, so that strangers never reach the writer's queue.
    /// Gives the launch token's app.
    fn check_proof(&self, registration: &Registration, digest: &Digest) -> Result<Option<NodeId>, Refusal> {
        let snapshot = self.store.snapshot();
        let nonce = self.nonces.take(&registration.nonce, self.store.clock().read().wall);
        let (launch, ..) = live_launch_token(&snapshot.state.tree, digest, snapshot.now)?;
        let nonce = nonce.ok_or_else(|| registration_failed(Reason::BadNonce, Some(launch)))?;
        let decoded = BASE64_STANDARD
            .decode(&registration.public_key)
            .ok()
            .zip(BASE64_STANDARD.decode(&registration.signature).ok());
        match decoded {
            Some((key, signature))
                if UnparsedPublicKey::new(&ED25519, &key).verify(&nonce, &signature).is_ok() =>
            {
                Ok(launch.app.clone())
            }
            _ => Err(registration_failed(Reason::BadSignature, Some(launch))),
        }
    }
}

/// Checks that an agent fits inside its launch token.
fn create_agent(
    draft: &mut Draft<'_>,
    digest: &Digest,
    registration: Registration,
) -> Result<RegisteredAgent, Refusal> {
    let config = draft.config;
    let (launch, lifetime, single_use) = live_launch_token(draft.tree(), digest, draft.now)?;
    let launch = launch.clone();
    let (orch_id, task_id) = (registration.orch_id.to_string(), registration.task_id.to_string());
    let violation = |detail: &str| {
        AuditEntry::new(EventType::RegistrationPolicyViolation, detail).about(&launch).with(|facts| {
            facts.task_id = Some(task_id.clone());
            facts.orch_id = Some(orch_id.clone());
        })
    };
    if let Err(Excess(excess)) = fits(&registration.requested_scope, &launch.scopes, config.mode) {
        let detail = format!("{excess} is more than the launch token allows, {}", launch.scopes);
        let entry = violation(&detail).scope(&excess);
        return Err(Refusal::new(Reason::WiderThanLaunchToken, detail)
            .hint("The launch token is not spent: ask for less, with a new challenge")
            .audited(entry));
    }
    if draft.state().closed_tasks.is_closed_for(&task_id, &launch) {
        let detail = format!("the task {task_id} was revoked, and takes no more agents");
        let entry = violation(&detail).scope(&registration.requested_scope);
        return Err(Refusal::new(Reason::TaskRevoked, detail)
            .hint("Register under another task_id")
            .audited(entry));
    }

    if single_use {
        draft.end(&launch, CredentialState::Spent);
    }
    let mut agent = Node::new(Role::Agent, &launch.name, registration.requested_scope, draft.now)?;
    if let Role::LaunchToken { ends_in, run, .. } = launch.role {
        agent.ends_at = ends_in.map(|seconds| draft.now.plus_seconds(seconds));
        agent.run = run.map(|mode| RunRecord::new(mode).into());
    }
    let issued =
        draft.issue(agent.under(&launch).identified(&config.trust_domain, orch_id, task_id), lifetime)?;
    let agent = &issued.node;
    let detail = format!("the agent {} registered with {}", agent.name, agent.scopes);
    draft.record(AuditEntry::new(EventType::AgentRegistered, detail).making(agent));
    let detail = format!("the token {} was issued for {} s", issued.claims.jti, issued.token.expires_in);
    draft.record(AuditEntry::new(EventType::TokenIssued, detail).about(agent));
    Ok(RegisteredAgent { agent_id: issued.claims.sub, token: issued.token })
}

/// The launch token, its `max_ttl`, and whether it is for a single use.
fn live_launch_token<'a>(
    tree: &'a Tree,
    digest: &Digest,
    now: Time,
) -> Result<(&'a Arc<Node>, i64, bool), Refusal> {
    let node = tree.by_secret(digest);
    let Some((launch, &Role::LaunchToken { max_ttl, single_use, .. })) = node.map(|node| (node, &node.role))
    else {
        return Err(registration_failed(Reason::TokenUnknown, None));
    };
    match tree.why_invalid(launch, now) {
        Some(reason) => Err(registration_failed(reason, Some(launch))),
        None => Ok((launch, max_ttl, single_use)),
    }
}

fn registration_failed(reason: Reason, launch: Option<&Arc<Node>>) -> Refusal {
    let entry =
        AuditEntry::new(EventType::RegistrationFailed, format!("a registration was refused: {reason}"));
    Refusal::new(reason, "the launch token, the nonce or the signature is not good")
        .hint("Sign the hex-decoded nonce of a new challenge; send the raw Ed25519 public key and signature in base64")
        .audited(launch.into_iter().fold(entry, |entry, launch| entry.about(launch)))
}

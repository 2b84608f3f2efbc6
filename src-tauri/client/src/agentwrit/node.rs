//! One credential of the rebuilt tree.

use lanyard_api::{Credential, CredentialKind, CredentialState, OpenEnum, Time};
use lanyard_policy::ScopeSet;

use super::MAX_TTL;
use super::sources::ChainRoots;

pub(super) struct RebuiltNode {
    /// `expires_at` is None where the trail does not tell, as for every delegate.
    pub credential: Credential,
    pub parent: Option<usize>,
    /// How many delegations lie above it.
    pub depth: usize,
    pub roots: ChainRoots,
    /// The number of the event that last changed it.
    pub changed: usize,
}

impl RebuiltNode {
    /// None for an app that is still registered.
    pub(super) fn may_last_until(&self) -> Option<Time> {
        let Credential { kind, issued_at, expires_at, ended_at, .. } = self.credential;
        if kind == CredentialKind::App {
            ended_at
        } else {
            expires_at.or(Some(issued_at.plus_seconds(MAX_TTL)))
        }
    }

    pub(super) fn state(&self, now: Time) -> OpenEnum<CredentialState> {
        let state = self.credential.state;
        let has_expired =
            state == CredentialState::Live && self.may_last_until().is_some_and(|end| end <= now);
        if has_expired { CredentialState::Expired.into() } else { state }
    }
}

/// The trail has no agent's name. This is its orchestrator and the start of its instance, as in `orch 350d22`.
pub(super) fn name_of(agent_id: &str) -> String {
    let parts: Vec<_> = agent_id.rsplit('/').take(3).collect();
    match parts.as_slice() {
        [instance, _task, orchestrator] => format!("{orchestrator} {instance:.6}"),
        _ => agent_id.into(),
    }
}

pub(super) fn new_credential(
    id: String,
    kind: CredentialKind,
    name: String,
    scope: ScopeSet,
    at: Time,
) -> Credential {
    Credential {
        id,
        kind: kind.into(),
        parent_id: None,
        app_id: None,
        person_id: None,
        role: None,
        name,
        scope,
        narrowed: Vec::new(),
        dropped: Vec::new(),
        rules: Default::default(),
        state: CredentialState::Live.into(),
        created_at: at,
        issued_at: at,
        expires_at: None,
        ended_at: None,
        ended_by: None,
        jti: None,
        agent_id: None,
        task_id: None,
        orch_id: None,
        renewals: 0,
        single_use: None,
        gate: None,
        granted_to: None,
        exact_kind: None,
        delegator_id: None,
        storage: None,
        paused: None,
        held_keys: Vec::new(),
        ends_at: None,
        run: None,
        doubt: None,
        revoked_after_expiry: false,
        uses: 0,
        max_uses: None,
        last_used_at: None,
    }
}

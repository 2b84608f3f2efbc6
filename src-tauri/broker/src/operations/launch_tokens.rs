//! Makes launch tokens, which agents register with.

use lanyard_api::{EventType, LaunchPolicy, LaunchToken, NewLaunchToken};
use lanyard_policy::{Excess, Mode, Reason, fits, fits_task_family};

use super::apps::active_app;
use crate::commit::{Draft, Store};
use crate::identity::privilege::{Launch, Manage};
use crate::identity::{Allowed, Verified};
use crate::model::{AuditEntry, Node, Refusal, Role, Subtree, unless_zero};

const DEFAULT_TTL: i64 = 30;
const DEFAULT_MAX_TTL: i64 = 300;
const MAX_ENDS_IN: i64 = 3650 * 86_400;

/// Operations on launch tokens.
pub struct LaunchTokenOperations {
    pub(crate) store: Store,
}

impl LaunchTokenOperations {
    /// Makes a launch token under the caller's own app.
    pub async fn launch_as_app(
        &self,
        caller: &Allowed<Launch>,
        mut new: NewLaunchToken,
    ) -> Result<LaunchToken, Refusal> {
        // Whatever the body says, an app makes launch tokens under itself.
        let Subtree::App(app) = caller.subtree() else {
            return Err(Refusal::internal("an admin token holds an app's scope"));
        };
        new.app_id = Some(app.to_string());
        let subtree = caller.subtree().clone();
        caller.commit(&self.store, move |draft, caller| create(draft, caller, &subtree, new)).await
    }

    /// Makes a launch token under the app that is named. Only an admin may name none, and only in development mode.
    pub async fn launch_as_admin(
        &self,
        caller: &Allowed<Manage>,
        mut new: NewLaunchToken,
    ) -> Result<LaunchToken, Refusal> {
        new.app_id.take_if(|id| id.is_empty());
        if new.app_id.is_none() && !caller.is_admin() {
            let detail = "app_id is missing: a member's launch token hangs under one of their apps";
            return Err(Refusal::invalid(detail).hint("GET /v1/admin/apps lists them"));
        }
        if new.app_id.is_none() && self.store.config().mode == Mode::Production {
            return Err(Refusal::invalid(
                "app_id is missing: a launch token needs an app's ceiling above it",
            )
            .hint("Name an app, or start the broker with --dev"));
        }
        let subtree = caller.subtree().clone();
        caller.commit(&self.store, move |draft, caller| create(draft, caller, &subtree, new)).await
    }
}

/// Checks that a launch token fits inside its app's ceiling.
fn create(
    draft: &mut Draft<'_>,
    caller: &Verified,
    subtree: &Subtree,
    new: NewLaunchToken,
) -> Result<LaunchToken, Refusal> {
    let config = draft.config;
    let ttl = config.lifetime("ttl", unless_zero(new.ttl), DEFAULT_TTL)?;
    let max_ttl = config.lifetime("max_ttl", unless_zero(new.max_ttl), DEFAULT_MAX_TTL)?;
    if new.ends_in.is_some_and(|seconds| !(1..=MAX_ENDS_IN).contains(&seconds)) {
        return Err(Refusal::new(Reason::InvalidTtl, "ends_in must be from 1 second to 10 years"));
    }
    let app = new.app_id.map(|id| active_app(draft.tree(), subtree, &id).cloned()).transpose()?;
    let requester = caller.node().subject();

    let fit = match &app {
        Some(app) => fits(&new.allowed_scope, &app.scopes, config.mode),
        None => fits_task_family(&new.allowed_scope, config.mode),
    };
    if let Err(Excess(excess)) = fit {
        let detail = match &app {
            Some(app) => format!("{excess} is above the app's ceiling, {}", app.scopes),
            None => format!("{excess} is the broker's own, and no launch token can hold it"),
        };
        let entry = AuditEntry::new(EventType::ScopeCeilingExceeded, &detail)
            .about(app.as_ref().unwrap_or(caller.node()));
        return Err(Refusal::new(Reason::AboveCeiling, detail)
            .hint("Ask for less, or have an admin raise the ceiling")
            .audited(entry.scope(&excess).with(|facts| facts.agent_id = requester)));
    }

    let (launch_token, digest) = draft.keys.new_secret()?;
    let single_use = new.single_use.unwrap_or(true);
    let minted_by = matches!(caller.node().role, Role::AppToken).then(|| caller.node().id.clone());
    let role = Role::LaunchToken { max_ttl, single_use, minted_by, ends_in: new.ends_in, run: new.run };
    let mut node = Node::new(role, new.agent_name.as_str(), new.allowed_scope, draft.now)?;
    match &app {
        Some(app) => node = node.under(app),
        None => node = draft.under_actor(Node { gives_keys: true, ..node })?,
    }
    let expires_at = draft.now.plus_seconds(ttl);
    let node =
        draft.add(Node { secret: Some(digest), expires_at: Some(expires_at), rules: new.rules, ..node })?;

    let detail = format!(
        "{} made a launch token for {} with {}",
        requester.unwrap_or_default(),
        node.name,
        node.scopes
    );
    let detail = detail + &draft.state().records.rules_change(None, Some(&node.rules));
    draft.record(AuditEntry::new(EventType::LaunchTokenIssued, detail).making(&node));
    let policy = LaunchPolicy { allowed_scope: node.scopes.clone(), max_ttl };
    Ok(LaunchToken { launch_token, id: node.id.to_string(), expires_at, policy })
}

//! Signs the owner, people and apps in.
//!
//! A secret is checked twice: against a snapshot, so that strangers never reach the writer's queue,
//! and again in the writer, in case it changed meanwhile.

use lanyard_api::{AdminLogin, AppLogin, EventType, OWNER_NAME, Session};
use lanyard_policy::{Reason, ScopeSet};

use crate::commit::{Draft, Priority, Store};
use crate::model::{Actor, AuditEntry, CallerRole, Node, Refusal, Role, State, scopes_of_role};
use crate::vault::Digest;

const ADMIN_TOKEN_LIFETIME: i64 = 300;

/// Signing in.
pub struct SessionOperations {
    pub(crate) store: Store,
}

impl SessionOperations {
    /// A token for the admin secret, or a person's. `on_proven` is called as soon as the secret is known to be right,
    /// with the id of its person unless they are an admin.
    pub async fn log_in_admin(
        &self,
        login: &AdminLogin,
        on_proven: impl FnOnce(Option<&str>),
    ) -> Result<Session, Refusal> {
        let presented = self.store.keys().digest(login.secret.expose());
        let actor = actor_with_secret(&self.store.snapshot().state, &presented)
            .map_err(|refusal| self.store.audit_refusal(refusal))?;
        on_proven(actor.person.as_deref().filter(|_| !actor.role.is_admin()));
        let signing_in = self.store.commit_as(priority_of(&actor), actor.person.as_deref(), move |draft| {
            match actor_with_secret(draft.state(), &presented)? {
                Actor { role: CallerRole::Owner, .. } => {
                    admin_session(draft, ADMIN_TOKEN_LIFETIME, "an admin signed in with the admin secret")
                }
                actor => person_session(draft, &actor),
            }
        });
        signing_in.await
    }

    /// An admin token for the process that holds this broker. No route leads here.
    pub async fn log_in_owner(&self) -> Result<Session, Refusal> {
        let detail = "the process that runs this broker signed in";
        self.store.commit_urgently(|draft| admin_session(draft, draft.config.max_ttl, detail)).await
    }

    /// An app token, for the app's client id and secret.
    pub async fn log_in_app(&self, login: &AppLogin) -> Result<Session, Refusal> {
        let (client_id, presented) =
            (login.client_id.clone(), self.store.keys().digest(login.client_secret.expose()));
        let app = find_app(&self.store.snapshot().state, &client_id, &presented)
            .map(|(app, _)| app.id.clone())
            .map_err(|refusal| self.store.audit_refusal(refusal))?;
        self.store
            .commit_as(Priority::Normal, Some(&app), move |draft| {
                let (app, lifetime) = find_app(draft.state(), &client_id, &presented)?;
                let node = Node::new(Role::AppToken, &app.name, ScopeSet::app(), draft.now)?.under(app);
                let issued = draft.issue(node, lifetime)?;
                let detail = format!("the app {} signed in", issued.node.name);
                draft.record(AuditEntry::new(EventType::AppAuthenticated, detail).making(&issued.node));
                Ok(Session {
                    token: issued.token,
                    token_type: "Bearer".into(),
                    scopes: Some(ScopeSet::app()),
                })
            })
            .await
    }
}

fn admin_session(draft: &mut Draft<'_>, lifetime: i64, detail: &str) -> Result<Session, Refusal> {
    let node = Node::new(Role::AdminToken, OWNER_NAME, ScopeSet::admin(), draft.now)?;
    session(draft, node, lifetime, detail)
}

fn person_session(draft: &mut Draft<'_>, actor: &Actor) -> Result<Session, Refusal> {
    let person = actor.person.as_ref().and_then(|id| draft.tree().get(id));
    let Some((person, role)) = person.and_then(|person| Some((person, person.person_role()?))) else {
        return Err(Refusal::internal("a secret's person is gone"));
    };
    let node =
        Node::new(Role::PersonToken { role }, &person.name, scopes_of_role(role)?, draft.now)?.under(person);
    session(draft, node, ADMIN_TOKEN_LIFETIME, &format!("{} signed in, with the role {role}", actor.name))
}

fn session(draft: &mut Draft<'_>, node: Node, lifetime: i64, detail: &str) -> Result<Session, Refusal> {
    let issued = draft.issue(node, lifetime)?;
    draft.record(AuditEntry::new(EventType::AdminAuth, detail).making(&issued.node));
    Ok(Session { token: issued.token, token_type: "Bearer".into(), scopes: None })
}

/// Anybody may sign in to take something away, so goes ahead of grants. Only an admin may use the disk's reserve.
pub(super) fn priority_of(actor: &Actor) -> Priority {
    if actor.role.is_admin() { Priority::Urgent } else { Priority::Early }
}

/// The owner or the person whose secret this is.
pub(super) fn actor_with_secret(state: &State, presented: &Digest) -> Result<Actor, Refusal> {
    if state.admin_secret.is_some_and(|secret| secret.matches(presented)) {
        return Ok(Actor::owner());
    }
    if let Some(person) = state.tree.person_by_secret(presented)
        && let Some(role) = person.person_role()
    {
        return Ok(Actor::of_person(person, role));
    }
    let detail = "the admin secret is wrong";
    let hint = match state.tree.people().next() {
        None => "Use the one that `lanyard serve` printed or was given, or make one in the window",
        Some(_) => {
            "Use your own secret, or ask an admin to replace it. The owner's is the one that `lanyard serve` printed or was given"
        }
    };
    Err(Refusal::new(Reason::WrongSecret, detail)
        .hint(hint)
        .audited(AuditEntry::new(EventType::AdminAuthFailed, detail)))
}

/// The app, and the lifetime of its tokens.
fn find_app<'a>(state: &'a State, client_id: &str, presented: &Digest) -> Result<(&'a Node, i64), Refusal> {
    let app = state.tree.app_by_client_id(client_id).filter(|app| app.ended.is_none());
    let failed = |detail| AuditEntry::new(EventType::AppAuthFailed, detail);
    let entry = match app.and_then(|app| Some((app, app.registration()?))) {
        Some((app, registration)) if registration.client_secret.matches(presented) => {
            if registration.paused {
                let refusal = Refusal::new(Reason::AppPaused, format!("the app {} is paused", app.name));
                let hint = if registration.paused_by_admin {
                    "Ask your person to have an admin resume it"
                } else {
                    "Ask your person to resume it in Lanyard"
                };
                return Err(refusal.hint(hint).audited(failed("the app is paused").about(app)));
            }
            return Ok((app, registration.token_ttl));
        }
        Some((app, _)) => failed("the client secret is wrong").about(app),
        // The id is left out: people swap the two fields.
        None => failed("no registered app has the client id"),
    };
    Err(Refusal::new(Reason::WrongSecret, "the client id or the client secret is wrong").audited(entry))
}

//! Registers, changes and deregisters apps.

use std::ops::RangeInclusive;
use std::sync::Arc;

use lanyard_api::{App, AppUpdate, Apps, CredentialState, EventType, NewApp, Preview, RegisteredApp, Time};
use lanyard_policy::{Excess, Mode, Reason, ScopeSet, fits, fits_task_family};

use super::revocation::preview_of;
use crate::commit::{Store, run_blocking};
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::model::{AppRegistration, AuditEntry, Node, NodeId, Refusal, Role, Tree};
use crate::vault::random_hex;

const TOKEN_TTL: RangeInclusive<i64> = 60..=86_400;
const DEFAULT_TOKEN_TTL: i64 = 1800;

/// Operations on apps.
pub struct AppOperations {
    pub(crate) store: Store,
}

impl AppOperations {
    /// The reply is the only place where the app's secret ever appears.
    pub async fn register_app(&self, caller: &Allowed<Grant>, new: NewApp) -> Result<RegisteredApp, Refusal> {
        check_ceiling(&new.scopes, self.store.config().mode)?;
        let token_ttl = check_token_ttl(new.token_ttl.unwrap_or(DEFAULT_TOKEN_TTL))?;
        let (client_secret, digest) = self.store.keys().new_secret()?;
        caller
            .commit(&self.store, move |draft, _| {
                let name = new.name.as_str();
                if draft.tree().apps().any(|app| app.name == name && app.ended.is_none()) {
                    return Err(Refusal::new(
                        Reason::Conflict,
                        "an app with this name is already registered",
                    )
                    .hint("Choose another name, or change that app"));
                }
                let client_id = format!("ly-{}", random_hex::<8>()?);
                let role = Role::App(AppRegistration {
                    client_id,
                    client_secret: digest,
                    token_ttl,
                    updated_at: draft.now,
                });
                let node = Node::new(role, name, new.scopes, draft.now)?;
                let id = app_id(name, &random_hex::<6>()?);
                let app = draft.put(Node { app: Some(id.clone()), id, ..node });
                let detail = format!("the app {name} was registered with the ceiling {}", app.scopes);
                draft.record(AuditEntry::new(EventType::AppRegistered, detail).making(&app));
                Ok(RegisteredApp { app: app.app_view().ok_or_else(no_such_app)?, client_secret })
            })
            .await
    }

    /// Deregistered apps are listed too, until they leave the tree.
    pub async fn list_apps(&self, _: &Allowed<Read>) -> Result<Apps, Refusal> {
        let stored = self.store.read(|reader| reader.apps()).await?;
        let apps: Vec<App> = stored.iter().filter_map(|stored| stored.node.app_view()).collect();
        Ok(Apps { total: apps.len(), apps })
    }

    /// One app, even if it is deregistered.
    pub async fn app(&self, _: &Allowed<Read>, id: String) -> Result<App, Refusal> {
        let stored = self.store.read(move |reader| reader.node(&id)).await?;
        stored.and_then(|stored| stored.node.app_view()).ok_or_else(no_such_app)
    }

    /// Lowering the ceiling ends each credential that no longer fits under it.
    pub async fn update_app(
        &self,
        caller: &Allowed<Grant>,
        id: String,
        update: AppUpdate,
    ) -> Result<App, Refusal> {
        caller
            .commit(&self.store, move |draft, _| {
                let (app, over_ceiling) =
                    plan_update(draft.tree(), &id, update, draft.now, draft.config.mode)?;
                let count = draft.revoke(&over_ceiling);
                let app = draft.put(app);
                let view = app.app_view().ok_or_else(no_such_app)?;
                let detail = format!(
                    "the app {} now has the ceiling {} and token_ttl {}; credentials ended: {count}",
                    view.name, view.scopes, view.token_ttl
                );
                draft.record(
                    AuditEntry::new(EventType::AppUpdated, detail)
                        .about(&app)
                        .scope(&app.scopes)
                        .count(count),
                );
                Ok(view)
            })
            .await
    }

    /// What [`Self::update_app`] would end.
    pub async fn preview_app_update(
        &self,
        _: &Allowed<Read>,
        id: String,
        update: AppUpdate,
    ) -> Result<Preview, Refusal> {
        let (snapshot, mode) = (self.store.snapshot(), self.store.config().mode);
        run_blocking(move || {
            Ok(preview_of(&plan_update(&snapshot.state.tree, &id, update, snapshot.now, mode)?.1))
        })
        .await
    }

    /// Ends the app and all under it.
    pub async fn deregister_app(&self, caller: &Allowed<Revoke>, id: String) -> Result<App, Refusal> {
        caller
            .commit(&self.store, move |draft, _| {
                let app = active_app(draft.tree(), &id)?.clone();
                let count = draft.revoke(&draft.tree().live_from(draft.tree().children(&app.id), draft.now));
                let app = draft.end(&app, CredentialState::Deregistered);
                let detail = format!("the app {} was deregistered; credentials ended: {count}", app.name);
                draft.record(AuditEntry::new(EventType::AppDeregistered, detail).about(&app).count(count));
                app.app_view().ok_or_else(no_such_app)
            })
            .await
    }
}

pub(crate) fn active_app<'a>(tree: &'a Tree, id: &str) -> Result<&'a Arc<Node>, Refusal> {
    tree.get(id).filter(|node| node.registration().is_some() && node.ended.is_none()).ok_or_else(no_such_app)
}

/// The app as `update` would leave it, and the credentials that would end.
fn plan_update(
    tree: &Tree,
    id: &str,
    update: AppUpdate,
    now: Time,
    mode: Mode,
) -> Result<(Node, Vec<Arc<Node>>), Refusal> {
    let mut app = Node::clone(active_app(tree, id)?);
    if update.scopes.is_none() && update.token_ttl.is_none() {
        return Err(Refusal::invalid("the update changes nothing").hint("Give scopes, token_ttl or both"));
    }
    if let Role::App(registration) = &mut app.role {
        registration.token_ttl = check_token_ttl(update.token_ttl.unwrap_or(registration.token_ttl))?;
        registration.updated_at = now;
    }
    let Some(ceiling) = update.scopes else { return Ok((app, Vec::new())) };
    check_ceiling(&ceiling, mode)?;
    app.scopes = ceiling;

    // A launch token that no longer fits ends alone, as if spent: each of its agents is judged by what
    // it holds. An agent that no longer fits takes its delegates with it.
    let is_above = |node: &&Arc<Node>| fits(&node.scopes, &app.scopes, mode).is_err();
    let launch_tokens =
        || tree.children(&app.id).filter(|node| matches!(node.role, Role::LaunchToken { .. }));
    let agents = launch_tokens().flat_map(|launch| tree.children(&launch.id));
    let storage_tokens = tree.children(&app.id).filter(|node| node.storage().is_some());
    let mut over_ceiling = tree.live_from(agents.chain(storage_tokens).filter(is_above), now);
    over_ceiling.extend(launch_tokens().filter(|launch| launch.is_live(now)).filter(is_above).cloned());
    Ok((app, over_ceiling))
}

fn check_ceiling(ceiling: &ScopeSet, mode: Mode) -> Result<(), Refusal> {
    fits_task_family(ceiling, mode).map_err(|Excess(excess)| {
        Refusal::invalid(format!("scopes: a ceiling cannot hold {excess}"))
            .hint("admin and app scopes are the broker's own, and *:*:* needs development mode (--dev)")
    })
}

fn check_token_ttl(seconds: i64) -> Result<i64, Refusal> {
    if !TOKEN_TTL.contains(&seconds) {
        let detail = format!("token_ttl must be from {} to {} seconds", TOKEN_TTL.start(), TOKEN_TTL.end());
        return Err(Refusal::new(Reason::InvalidTtl, detail));
    }
    Ok(seconds)
}

/// `app-`, as much of the name as is safe in a URL, and 12 random hex digits.
fn app_id(name: &str, random: &str) -> NodeId {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let slug: String = words.take(4).map(|word| format!("{word:.16}-").to_ascii_lowercase()).collect();
    format!("app-{slug}{random}").into()
}

pub(crate) fn no_such_app() -> Refusal {
    Refusal::new(Reason::NotFound, "no registered app has this id").hint("GET /v1/admin/apps lists them")
}

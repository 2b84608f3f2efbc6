//! Registers, changes and deregisters apps.

use std::ops::RangeInclusive;
use std::sync::Arc;

use lanyard_api::{
    App, AppUpdate, Apps, CredentialState, EventType, NewApp, Preview, RegisteredApp, SaveCondition, Time,
};
use lanyard_policy::{Excess, Mode, Reason, ScopeSet, fits, fits_task_family};

use super::admin_limits::{check_admin_limits, check_no_admin_limits, note_admin_limits};
use super::preview::preview;
use crate::commit::{Priority, Store};
use crate::identity::Allowed;
use crate::identity::privilege::{Manage, View};
use crate::model::{
    AppRegistration, AuditEntry, CallerRole, Node, NodeId, Refusal, Role, Selector, Subtree, Tree,
    check_version, has_all_rules,
};
use crate::vault::random_hex;

const TOKEN_TTL: RangeInclusive<i64> = 60..=86_400;
const DEFAULT_TOKEN_TTL: i64 = 1800;
/// Removing a person rewrites each of their apps in one commit.
const MAX_APPS_OF_A_PERSON: usize = 1000;

/// Operations on apps.
pub struct AppOperations {
    pub(crate) store: Store,
}

impl AppOperations {
    /// The reply is the only place where the app's secret ever appears.
    pub async fn register_app(
        &self,
        caller: &Allowed<Manage>,
        new: NewApp,
    ) -> Result<RegisteredApp, Refusal> {
        check_ceiling(&new.scopes, self.store.config().mode)?;
        let token_ttl = check_token_ttl(new.token_ttl.unwrap_or(DEFAULT_TOKEN_TTL))?;
        let (client_secret, digest) = self.store.keys().new_secret()?;
        caller
            .commit(&self.store, move |draft, _| {
                let name = new.name.as_str();
                let client_id = format!("ly-{}", random_hex::<8>()?);
                let role = Role::App(AppRegistration {
                    client_id,
                    client_secret: digest,
                    token_ttl,
                    updated_at: draft.now,
                    paused: false,
                    paused_by_admin: false,
                    admin_rules: Default::default(),
                });
                let node = draft.under_actor(Node::new(role, name, new.scopes, draft.now)?)?;
                check_room_and_name(draft.tree(), &node)?;
                let id = app_id(name, &random_hex::<6>()?);
                let app = draft.add(Node {
                    app: Some(id.clone()),
                    id,
                    rules: new.rules,
                    gives_keys: true,
                    ..node
                })?;
                let rules = draft.state().records.rules_change(None, Some(&app.rules));
                let detail = format!("the app {name} was registered with the ceiling {}{rules}", app.scopes);
                draft.record(AuditEntry::new(EventType::AppRegistered, detail).making(&app));
                Ok(RegisteredApp { app: app.app_view(draft.tree()).ok_or_else(no_such_app)?, client_secret })
            })
            .await
    }

    /// Deregistered apps are listed too, until they leave the tree.
    pub async fn list_apps(&self, caller: &Allowed<View>) -> Result<Apps, Refusal> {
        let person = caller.subtree().person();
        let stored = self.store.read_for(caller.subtree(), |reader| reader.apps(person)).await?;
        let tree = &self.store.snapshot().state.tree;
        let apps: Vec<App> = stored.iter().filter_map(|stored| stored.node.app_view(tree)).collect();
        Ok(Apps { total: apps.len(), apps })
    }

    /// One app, even if it is deregistered.
    pub async fn app(&self, caller: &Allowed<View>, id: String) -> Result<App, Refusal> {
        stored_app(&self.store, caller.subtree(), id).await
    }

    /// Lowering the ceiling ends each credential that no longer fits under it, paused or not.
    pub async fn update_app(
        &self,
        caller: &Allowed<Manage>,
        id: String,
        update: AppUpdate,
        condition: SaveCondition,
    ) -> Result<App, Refusal> {
        let mode = self.store.config().mode;
        let only_takes_away =
            self.store.snapshot().state.tree.get(&id).is_some_and(|app| only_takes_away(app, &update, mode));
        let priority = if only_takes_away { Priority::Urgent } else { Priority::Normal };
        let (subtree, is_admin) = (caller.subtree().clone(), caller.is_admin());
        let updating = caller.commit_as(priority, &self.store, move |draft, caller| {
            let before = active_app(draft.tree(), &subtree, &id)?.clone();
            check_version(
                &condition,
                "app",
                before.app_view(draft.tree()).and_then(|app| app.version).as_deref(),
            )?;
            let mut app = updated(&before, &update, draft.now, mode)?;
            draft.check_within_person(&app)?;
            if is_admin {
                note_admin_limits(&mut app, &update, caller.node());
            } else {
                check_admin_limits(&app)?;
            }
            let app = draft.put(app);
            let view = app.app_view(draft.tree()).ok_or_else(no_such_app)?;
            if let Some(paused) = update.paused {
                let (event, verb) = if paused {
                    (EventType::AppPaused, "paused")
                } else {
                    (EventType::AppResumed, "resumed")
                };
                draft.record(
                    AuditEntry::new(event, format!("{} {verb} the app {}", draft.who(), app.name))
                        .about(&app),
                );
            }
            let detail = format!(
                "the app {} now has the ceiling {} and token_ttl {}",
                view.name, view.scopes, view.token_ttl
            );
            let detail = detail + &draft.state().records.rules_change(Some(&before.rules), Some(&app.rules));
            let event = AuditEntry::new(EventType::AppUpdated, detail).about(&app).scope(&app.scopes);
            if update.scopes.is_some() {
                return Ok((view, Some(draft.revoke(above_ceiling(&app, mode), event)?)));
            }
            if update.token_ttl.is_some() || update.rules.is_some() {
                draft.record(event.ending(&[]));
            }
            Ok((view, None))
        });
        let (app, revoking) = updating.await?;
        if let Some(revoking) = revoking {
            self.store.count(revoking).await?;
        }
        Ok(app)
    }

    /// What [`Self::update_app`] would end.
    pub async fn preview_app_update(
        &self,
        caller: &Allowed<Manage>,
        id: String,
        update: AppUpdate,
    ) -> Result<Preview, Refusal> {
        let (at, mode) = (self.store.snapshot(), self.store.config().mode);
        let app = updated(active_app(&at.state.tree, caller.subtree(), &id)?, &update, at.now, mode)?;
        match update.scopes {
            Some(_) => preview(above_ceiling(&app, mode).into(), at, caller.subtree()).await,
            None => Ok(Preview::NOTHING),
        }
    }

    /// Ends the app and all under it.
    pub async fn deregister_app(&self, caller: &Allowed<Manage>, id: String) -> Result<App, Refusal> {
        let (subtree, is_member) = (caller.subtree().clone(), caller.role() == CallerRole::Member);
        let deregistering = caller.take_away(&self.store, move |draft, _| {
            let app = active_app(draft.tree(), &subtree, &id)?.clone();
            if is_member {
                check_no_admin_limits(&app)?;
            }
            let app = draft.end(&app, CredentialState::Deregistered);
            let event =
                AuditEntry::new(EventType::AppDeregistered, format!("the app {} was deregistered", app.name));
            let revoking = draft.revoke(Selector::Below(app.id.clone()), event.about(&app))?;
            Ok((app.app_view(draft.tree()).ok_or_else(no_such_app)?, revoking))
        });
        let (app, revoking) = deregistering.await?;
        self.store.count(revoking).await?;
        Ok(app)
    }
}

/// To a caller, an app outside its `subtree` does not exist.
pub(crate) fn active_app<'a>(tree: &'a Tree, subtree: &Subtree, id: &str) -> Result<&'a Arc<Node>, Refusal> {
    let is_active = |node: &&Arc<Node>| node.registration().is_some() && node.ended.is_none();
    tree.get(id).filter(is_active).filter(|app| subtree.contains(app)).ok_or_else(no_such_app)
}

/// The same from the database, which also has deregistered apps.
pub(super) async fn stored_app(store: &Store, subtree: &Subtree, id: String) -> Result<App, Refusal> {
    let stored = store.read_for(subtree, move |reader| reader.node(&id)).await?;
    let stored = stored.filter(|stored| subtree.contains(&stored.node));
    stored.and_then(|stored| stored.node.app_view(&store.snapshot().state.tree)).ok_or_else(no_such_app)
}

/// Each person has names of their own, so that nobody can take or find out another's.
fn check_room_and_name(tree: &Tree, new: &Node) -> Result<(), Refusal> {
    let others: Vec<_> = tree.apps().filter(|app| app.person == new.person && app.ended.is_none()).collect();
    if others.iter().any(|app| app.name == new.name) {
        return Err(Refusal::new(Reason::Conflict, "an app with this name is already registered")
            .hint("Choose another name, or change that app"));
    }
    if new.person.is_some() && others.len() >= MAX_APPS_OF_A_PERSON {
        return Err(Refusal::invalid(format!("a person can have at most {MAX_APPS_OF_A_PERSON} apps"))
            .hint("Deregister one first"));
    }
    Ok(())
}

/// The app as `update` would leave it.
fn updated(app: &Node, update: &AppUpdate, now: Time, mode: Mode) -> Result<Node, Refusal> {
    let (mut app, AppUpdate { scopes, token_ttl, paused, rules }) = (app.clone(), update);
    if scopes.is_none() && token_ttl.is_none() && paused.is_none() && rules.is_none() {
        return Err(
            Refusal::invalid("the update changes nothing").hint("Give scopes, token_ttl, paused or rules")
        );
    }
    if let Role::App(registration) = &mut app.role {
        registration.token_ttl = check_token_ttl(token_ttl.unwrap_or(registration.token_ttl))?;
        registration.paused = paused.unwrap_or(registration.paused);
        registration.updated_at = now;
    }
    if let Some(rules) = rules {
        app.rules = rules.clone();
    }
    if let Some(ceiling) = scopes {
        check_ceiling(ceiling, mode)?;
        app.scopes = ceiling.clone();
        app.gives_keys = true;
    }
    Ok(app)
}

fn only_takes_away(
    app: &Node,
    AppUpdate { scopes, token_ttl, paused, rules }: &AppUpdate,
    mode: Mode,
) -> bool {
    app.registration().is_some_and(|now| {
        scopes.as_ref().is_none_or(|ceiling| fits(ceiling, &app.scopes, mode).is_ok())
            && token_ttl.is_none_or(|ttl| ttl <= now.token_ttl)
            && paused.is_none_or(|paused| paused || !now.paused)
            && rules.as_ref().is_none_or(|new| has_all_rules(new, &app.rules))
    })
}

/// A launch token that no longer fits ends alone, as if spent: each of its agents is judged by what it holds.
/// An agent that no longer fits takes its delegates with it.
fn above_ceiling(app: &Node, mode: Mode) -> Selector {
    Selector::AboveCeiling { app: app.id.clone(), ceiling: app.scopes.clone(), mode }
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

fn no_such_app() -> Refusal {
    Refusal::new(Reason::NotFound, "no registered app has this id").hint("GET /v1/admin/apps lists them")
}

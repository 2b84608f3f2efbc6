//! Adds, changes and removes people.

use std::sync::Arc;

use lanyard_api::{
    CredentialState, EventType, NewPerson, OWNER_NAME, People, Person, PersonRole, PersonUpdate,
    PersonWithSecret, Preview, RemovedPerson, Segment, Time,
};
use lanyard_policy::{Excess, Mode, Reason, Rules, ScopeSet, fits, fits_task_family};

use super::preview::preview;
use crate::commit::{Draft, Priority, Store};
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::model::{
    AuditEntry, Node, PERSON_ID_PREFIX, PersonRecord, Refusal, Role, Selector, Subtree, Tree, common_scopes,
    has_all_rules, scopes_of_role,
};
use crate::vault::{Digest, random_hex};

/// Each sign-in compares its secret with everyone's.
const MAX_PEOPLE: usize = 1000;
const MAX_PERSON_NAME_BYTES: usize = 64;

/// Operations on people.
pub struct PeopleOperations {
    pub(crate) store: Store,
}

impl PeopleOperations {
    /// The reply is the only place where their secret ever appears.
    pub async fn add_person(
        &self,
        caller: &Allowed<Grant>,
        new: NewPerson,
    ) -> Result<PersonWithSecret, Refusal> {
        let name = checked_name(&new.name)?;
        let scopes = checked_scopes(new.role, new.scopes, &new.rules, self.store.config().mode)?;
        let (secret, digest) = self.store.keys().new_secret()?;
        let adding = caller.commit(&self.store, move |draft, _| {
            if draft.tree().people().any(|other| other.name.eq_ignore_ascii_case(&name)) {
                return Err(Refusal::new(Reason::Conflict, "a person with this name is already here")
                    .hint("Choose another name, or change that person"));
            }
            if draft.tree().people().count() >= MAX_PEOPLE {
                return Err(Refusal::invalid(format!("this broker is at its limit of {MAX_PEOPLE} people"))
                    .hint("Remove one first"));
            }
            let (role, switch) = (new.role, PersonRecord::SWITCH_ON);
            let record = PersonRecord { role, secret: Some(digest), switch, updated_at: draft.now };
            let node = Node::new(Role::Person(record), name, scopes, draft.now)?;
            let id = smol_str::format_smolstr!("{PERSON_ID_PREFIX}{}", random_hex::<8>()?);
            let person = draft.put(Node { person: Some(id.clone()), id, rules: new.rules, ..node });
            let rules = draft.state().records.rules_change(None, Some(&person.rules));
            let detail =
                format!("{} added {} as {}{rules}", draft.who(), person.name, describe_role(&person));
            draft.record(entry(EventType::PersonAdded, detail, &person));
            Ok(PersonWithSecret { person: view(&person, draft.now)?, secret })
        });
        adding.await
    }

    /// Everybody but the owner, by name.
    pub fn people(&self, _: &Allowed<Read>) -> People {
        let at = self.store.snapshot();
        let mut people: Vec<_> = at.state.tree.people().filter_map(|node| node.person_view(at.now)).collect();
        people.sort_by_cached_key(|person| person.name.to_ascii_lowercase());
        People { people }
    }

    /// One person.
    pub fn person(&self, _: &Allowed<Read>, name: &Segment) -> Result<Person, Refusal> {
        let at = self.store.snapshot();
        view(find_person(&at.state.tree, name)?, at.now)
    }

    /// Ends all under them that they could not give from now on, and with a new role their sign-ins.
    pub async fn update_person(
        &self,
        caller: &Allowed<Grant>,
        name: Segment,
        update: PersonUpdate,
    ) -> Result<Person, Refusal> {
        let (at, mode) = (self.store.snapshot(), self.store.config().mode);
        let before = find_person(&at.state.tree, &name)?;
        let only_takes_away = only_takes_away(before, &updated(before, &update, at.now, mode)?, mode);
        let priority = if only_takes_away { Priority::Urgent } else { Priority::Normal };
        let updating = caller.commit_as(priority, &self.store, move |draft, _| {
            let before = find_person(draft.tree(), &name)?.clone();
            let person = draft.put(updated(&before, &update, draft.now, mode)?);
            let rules = draft.state().records.rules_change(Some(&before.rules), Some(&person.rules));
            let detail = format!("{} made {} {}{rules}", draft.who(), person.name, describe_role(&person));
            let event = entry(EventType::PersonUpdated, detail, &person);
            let revoking = match what_ends(&before, &person, mode) {
                Some(selector) => {
                    let deregistered = cut_ceilings(draft, &person);
                    Some(draft.revoke(selector, event.count(deregistered))?)
                }
                None => {
                    draft.record(event.ending(&[]));
                    None
                }
            };
            Ok((view(&person, draft.now)?, revoking))
        });
        let (person, revoking) = updating.await?;
        if let Some(revoking) = revoking {
            self.store.count(revoking).await?;
        }
        Ok(person)
    }

    /// What [`Self::update_person`] would end.
    pub async fn preview_person_update(
        &self,
        _: &Allowed<Read>,
        name: &Segment,
        update: PersonUpdate,
    ) -> Result<Preview, Refusal> {
        let (at, mode) = (self.store.snapshot(), self.store.config().mode);
        let before = find_person(&at.state.tree, name)?;
        let person = updated(before, &update, at.now, mode)?;
        let Some(selector) = what_ends(before, &person, mode) else { return Ok(Preview::NOTHING) };
        let note = |app: &Arc<Node>| {
            let ceiling = ceiling_under(&person, app, mode).filter(|ceiling| *ceiling != app.scopes)?;
            Some(format!("The ceiling of the app {} is cut to {ceiling}.", app.name))
        };
        let notes = at.state.tree.apps_of(&person.id).filter_map(note).collect();
        Ok(Preview { notes, ..preview(selector.into(), at, &Subtree::Whole).await? })
    }

    /// Their sign-ins end too, or whoever had the old secret could renew one for ever. All else stays.
    pub async fn replace_person_secret(
        &self,
        caller: &Allowed<Grant>,
        name: Segment,
    ) -> Result<PersonWithSecret, Refusal> {
        let (secret, digest) = self.store.keys().new_secret()?;
        let replacing = caller.take_away(&self.store, move |draft, _| {
            let person = find_person(draft.tree(), &name)?.clone();
            let person = set_secret(draft, &person, Some(digest));
            let detail = format!("{} replaced the secret of {}", draft.who(), person.name);
            let event = entry(EventType::PersonSecretReplaced, detail, &person);
            Ok((view(&person, draft.now)?, draft.revoke(Selector::SignInsOf(person.id.clone()), event)?))
        });
        let (person, revoking) = replacing.await?;
        self.store.count(revoking).await?;
        Ok(PersonWithSecret { person, secret })
    }

    /// Ends their sign-ins and all under them.
    pub async fn remove_person(
        &self,
        caller: &Allowed<Revoke>,
        name: Segment,
    ) -> Result<RemovedPerson, Refusal> {
        let removing = caller.take_away(&self.store, move |draft, _| {
            let person = find_person(draft.tree(), &name)?.clone();
            let person = draft.end(&person, CredentialState::Deregistered);
            let apps = cut_ceilings(draft, &person);
            let detail = format!("{} removed {}", draft.who(), person.name);
            let event = entry(EventType::PersonRemoved, detail, &person).count(apps);
            Ok((view(&person, draft.now)?, apps, draft.revoke(Selector::Below(person.id.clone()), event)?))
        });
        let (person, apps, revoking) = removing.await?;
        Ok(RemovedPerson { person, count: apps + self.store.count(revoking).await? })
    }

    /// What [`Self::remove_person`] would end.
    pub async fn preview_person_removal(
        &self,
        _: &Allowed<Read>,
        name: &Segment,
    ) -> Result<Preview, Refusal> {
        let at = self.store.snapshot();
        let below = Selector::Below(find_person(&at.state.tree, name)?.id.clone());
        preview(below.into(), at, &Subtree::Whole).await
    }
}

pub(super) fn find_person<'a>(tree: &'a Tree, name: &Segment) -> Result<&'a Arc<Node>, Refusal> {
    let name = name.to_string();
    tree.people().find(|person| person.name.eq_ignore_ascii_case(&name)).ok_or_else(|| {
        Refusal::new(Reason::NotFound, "no person has this name").hint("GET /v1/people lists them")
    })
}

/// Leaves every person without a secret, and gives their names.
pub(crate) fn forget_secrets_of_people(draft: &mut Draft<'_>) -> Vec<String> {
    let people: Vec<_> = draft.tree().people().cloned().collect();
    let mut names: Vec<_> =
        people.iter().map(|person| set_secret(draft, person, None).name.clone()).collect();
    names.sort();
    names
}

fn set_secret(draft: &mut Draft<'_>, person: &Node, secret: Option<Digest>) -> Arc<Node> {
    let mut person = person.clone();
    if let Role::Person(record) = &mut person.role {
        (record.secret, record.updated_at) = (secret, draft.now);
    }
    draft.put(person)
}

/// The person as `update` would leave them.
fn updated(person: &Node, update: &PersonUpdate, now: Time, mode: Mode) -> Result<Node, Refusal> {
    let (PersonUpdate { role, scopes, rules }, Some(before)) = (update.clone(), person.as_person()) else {
        return Err(Refusal::internal("a person has no record"));
    };
    if role.is_none() && scopes.is_none() && rules.is_none() {
        return Err(Refusal::invalid("the update changes nothing").hint("Give role, scopes or rules"));
    }
    let role = role.unwrap_or(before.role);
    let kept = Some(person).filter(|person| person.is_member() && role == PersonRole::Member);
    let rules = rules.or_else(|| Some(kept?.rules.clone())).unwrap_or_default();
    let scopes = checked_scopes(role, scopes.or_else(|| Some(kept?.scopes.clone())), &rules, mode)?;
    // Only a member could turn their switch on again.
    let switch = if kept.is_some() { before.switch.clone() } else { PersonRecord::SWITCH_ON };
    let role = Role::Person(PersonRecord { role, secret: before.secret, switch, updated_at: now });
    Ok(Node { role, scopes, rules, ..person.clone() })
}

/// What ends when a person changes so, if anything could.
fn what_ends(before: &Node, after: &Node, mode: Mode) -> Option<Selector> {
    let (person, is_new_role) = (after.id.clone(), before.person_role() != after.person_role());
    match after.person_role()? {
        PersonRole::Member if is_new_role || fits(&before.scopes, &after.scopes, mode).is_err() => {
            let scopes = after.scopes.clone();
            Some(Selector::BeyondMember { person, scopes, mode, with_sign_ins: is_new_role })
        }
        PersonRole::Admin if is_new_role => Some(Selector::SignInsOf(person)),
        PersonRole::Auditor if is_new_role => Some(Selector::Below(person)),
        _ => None,
    }
}

fn only_takes_away(before: &Node, after: &Node, mode: Mode) -> bool {
    match (before.person_role(), after.person_role()) {
        (Some(PersonRole::Admin), _) => true,
        (Some(PersonRole::Member), Some(PersonRole::Member)) => {
            fits(&after.scopes, &before.scopes, mode).is_ok() && has_all_rules(&after.rules, &before.rules)
        }
        _ => false,
    }
}

/// What is left of an app's ceiling under its person as they now are. None if the app cannot stay.
fn ceiling_under(person: &Node, app: &Node, mode: Mode) -> Option<ScopeSet> {
    match person.person_role().filter(|_| person.ended.is_none())? {
        PersonRole::Admin => Some(app.scopes.clone()),
        PersonRole::Member => common_scopes(&app.scopes, &person.scopes, mode),
        PersonRole::Auditor => None,
    }
}

/// Fits each of a person's apps under them, and counts those that had to be deregistered. These are written at once,
/// and not left to a mark, since an app that is not written as ended could sign in.
fn cut_ceilings(draft: &mut Draft<'_>, person: &Node) -> usize {
    let mut deregistered = 0;
    for app in draft.tree().apps_of(&person.id).cloned().collect::<Vec<_>>() {
        match ceiling_under(person, &app, draft.config.mode) {
            Some(ceiling) if ceiling == app.scopes => {}
            Some(ceiling) => {
                let app = draft.put(Node { scopes: ceiling, ..Node::clone(&app) });
                let detail = format!("the ceiling of the app {} was cut to {}", app.name, app.scopes);
                draft.record(AuditEntry::new(EventType::AppUpdated, detail).about(&app).scope(&app.scopes));
            }
            None => {
                let app = draft.end(&app, CredentialState::Deregistered);
                let detail =
                    format!("the app {} was deregistered with the rights of {}", app.name, person.name);
                draft.record(AuditEntry::new(EventType::AppDeregistered, detail).about(&app));
                deregistered += 1;
            }
        }
    }
    deregistered
}

/// An `actor` can also be the owner or an app, so no person may be taken for either.
fn checked_name(name: &Segment) -> Result<String, Refusal> {
    let name = name.to_string();
    let lower = name.to_ascii_lowercase();
    if name.len() > MAX_PERSON_NAME_BYTES {
        return Err(Refusal::invalid(format!(
            "name is longer than the limit of {MAX_PERSON_NAME_BYTES} characters"
        )));
    }
    if [OWNER_NAME, "owner"].contains(&lower.as_str()) || lower.starts_with("app-") {
        return Err(Refusal::invalid(
            "name: admin and owner stand for the admin secret, and app-… for an app",
        )
        .hint("Choose another name"));
    }
    Ok(name)
}

/// What the node of a person with this role holds.
fn checked_scopes(
    role: PersonRole,
    scopes: Option<ScopeSet>,
    rules: &Rules,
    mode: Mode,
) -> Result<ScopeSet, Refusal> {
    match (role, scopes) {
        (PersonRole::Member, Some(scopes)) => match fits_task_family(&scopes, mode) {
            Ok(()) => Ok(scopes),
            Err(Excess(excess)) => Err(Refusal::invalid(format!("scopes: a member cannot hold {excess}"))
                .hint("admin and app scopes are the broker's own, and *:*:* needs development mode (--dev)")),
        },
        (PersonRole::Member, None) => Err(Refusal::invalid("scopes is missing: a member needs some")
            .hint("Name the most that they may give, such as read:gate/github:*")),
        (_, None) if rules.is_empty() => scopes_of_role(role),
        _ => Err(Refusal::invalid(format!(
            "an {role} takes no scopes or rules, since they would bind nothing"
        ))
        .hint("Leave them out, or choose the role member")),
    }
}

fn describe_role(person: &Node) -> String {
    match person.person_role() {
        Some(role) if role != PersonRole::Member => format!("an {role}"),
        _ => format!("a member with {}", person.scopes),
    }
}

pub(super) fn entry(event: EventType, detail: String, person: &Node) -> AuditEntry {
    let entry = AuditEntry::new(event, detail).about(person).target(&person.name);
    let sets_scopes =
        matches!(event, EventType::PersonAdded | EventType::PersonUpdated) && person.is_member();
    if sets_scopes { entry.scope(&person.scopes) } else { entry }
}

fn view(person: &Node, now: Time) -> Result<Person, Refusal> {
    person.person_view(now).ok_or_else(|| Refusal::internal("a person has no record"))
}

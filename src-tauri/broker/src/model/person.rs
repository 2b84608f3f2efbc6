//! What a person's node holds, and how it bounds all under it.

use std::sync::Arc;

use lanyard_api::{Person, PersonRole, Remediation, Time};
use lanyard_policy::{Gate, Mode, Scope, ScopeSet, covers, fits};

use super::actor::Subtree;
use super::node::{Node, NodeId, Role};
use super::refusal::Refusal;
use super::tree::Tree;
use crate::vault::Digest;

/// No other node's id starts so.
pub(crate) const PERSON_ID_PREFIX: &str = "person-";

#[derive(Clone, Debug)]
pub(crate) struct PersonRecord {
    pub role: PersonRole,
    /// None after a restore.
    pub secret: Option<Digest>,
    /// As it was last set. Only a member's is ever off.
    pub switch: Remediation,
    pub updated_at: Time,
}

impl PersonRecord {
    pub(crate) const SWITCH_ON: Remediation = Remediation { enabled: true, until: None, gates: None };

    pub(crate) fn switch_at(&self, now: Time) -> &Remediation {
        const OFF: &Remediation = &Remediation::OFF;
        if self.switch.until.is_some_and(|until| until <= now) { OFF } else { &self.switch }
    }
}

/// What the sign-in of somebody with this role holds. Only an admin's opens anything by its scopes.
pub(crate) fn scopes_of_role(role: PersonRole) -> Result<ScopeSet, Refusal> {
    match role {
        PersonRole::Admin => Ok(ScopeSet::admin()),
        PersonRole::Member | PersonRole::Auditor => {
            ScopeSet::parse([format!("person:role:{role}")]).map_err(Refusal::internal)
        }
    }
}

/// What both cover, if anything.
pub(crate) fn common_scopes(one: &ScopeSet, other: &ScopeSet, mode: Mode) -> Option<ScopeSet> {
    let mut common: Vec<Scope> = Vec::new();
    for scope in one.iter() {
        if other.iter().any(|held| covers(held, scope, mode)) {
            common.push(scope.clone());
        } else {
            common.extend(other.iter().filter(|part| covers(scope, part, mode)).cloned());
        }
    }
    common.truncate(lanyard_policy::MAX_SCOPES);
    common.try_into().ok()
}

impl Node {
    pub(crate) fn as_person(&self) -> Option<&PersonRecord> {
        match &self.role {
            Role::Person(record) => Some(record),
            _ => None,
        }
    }

    pub(crate) fn is_person(&self) -> bool {
        self.as_person().is_some()
    }

    pub(crate) fn is_member(&self) -> bool {
        self.person_role() == Some(PersonRole::Member) && self.is_person()
    }

    /// The role of a person, or of a person's sign-in.
    pub(crate) fn person_role(&self) -> Option<PersonRole> {
        match self.role {
            Role::Person(PersonRecord { role, .. }) | Role::PersonToken { role } => Some(role),
            _ => None,
        }
    }

    pub(crate) fn person_view(&self, now: Time) -> Option<Person> {
        let record = self.as_person()?;
        Some(Person {
            id: self.id.to_string(),
            name: self.name.clone(),
            role: record.role.into(),
            scopes: self.is_member().then(|| self.scopes.clone()),
            rules: self.rules.clone(),
            remediation: self.is_member().then(|| record.switch_at(now).clone()),
            has_secret: record.secret.is_some(),
            created_at: self.created_at.whole_second(),
            updated_at: record.updated_at.whole_second(),
        })
    }
}

impl Tree {
    /// The person whom `node` belongs to. None for what is the owner's.
    pub(crate) fn person_of(&self, node: &Node) -> Option<&Arc<Node>> {
        self.get(node.person.as_ref()?)
    }

    pub(crate) fn belongs_to_a_member(&self, node: &Node) -> bool {
        self.person_of(node).is_some_and(|person| person.is_member())
    }

    pub(crate) fn name_of_person(&self, id: Option<&str>) -> Option<String> {
        Some(self.get(id?)?.name.clone())
    }

    pub(crate) fn person_by_secret(&self, digest: &Digest) -> Option<&Arc<Node>> {
        let has_it = |record: &PersonRecord| record.secret.is_some_and(|secret| secret.matches(digest));
        self.people().find(|person| person.as_person().is_some_and(has_it))
    }

    /// The apps of a person that are still registered.
    pub(crate) fn apps_of<'a>(&'a self, person: &'a NodeId) -> impl Iterator<Item = &'a Arc<Node>> {
        self.children(person).filter(|node| node.registration().is_some() && node.ended.is_none())
    }

    /// Whether anything in `subtree` could be given a scope at `gate` by whoever is at its top.
    pub(crate) fn may_use(&self, subtree: &Subtree, gate: &Gate, mode: Mode) -> bool {
        let whole_gate = gate.call_scopes("*").read;
        let opens = |scope: &Scope| gate.is_named_in(scope) || covers(scope, &whole_gate, mode);
        subtree.top().is_none_or(|top| self.get(top).is_some_and(|top| top.scopes.iter().any(opens)))
    }

    /// Whether the person whom `node` belongs to has their own switch on. For a delegate, so must its recipient's person.
    pub(crate) fn are_own_switches_on(&self, node: &Node, gate: &Gate, now: Time) -> bool {
        let recipient = match &node.role {
            Role::Delegate { recipient_app: Some(app), .. } => self.get(app).map(Arc::as_ref),
            _ => None,
        };
        let mut people =
            [node].into_iter().chain(recipient).filter_map(|node| self.person_of(node)?.as_person());
        people.all(|person| person.switch_at(now).is_on_for(gate))
    }

    /// Whether `node`, which hangs under a member with these `scopes`, is something that such a member could not give.
    /// What is below a node that fits is not judged, since it holds no more than that.
    pub(super) fn is_beyond_member(&self, node: &Node, scopes: &ScopeSet, mode: Mode) -> bool {
        let is_too_wide = || fits(&node.scopes, scopes, mode).is_err();
        let has_no_app = node.parent == node.person;
        match &node.role {
            Role::App(_) => common_scopes(&node.scopes, scopes, mode).is_none(),
            Role::Agent => node.app.is_none() || is_too_wide(),
            Role::EditToken { .. } => is_too_wide(),
            Role::LaunchToken { .. } => has_no_app || is_too_wide(),
            Role::StorageToken(_) => has_no_app || node.parent == node.app && is_too_wide(),
            Role::Approval { granted_to, .. } | Role::Grant { granted_to, .. } => {
                self.get(granted_to).is_some_and(|target| target.person != node.person) || is_too_wide()
            }
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCOPES: [&str; 6] = ["read:a:*", "read:a:x", "read:a:y", "read:b:*", "read:b:x", "*:*:*"];

    #[test]
    fn common_scopes_cover_exactly_what_both_sets_do() {
        for seed in 0..500 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mode = if rng.bool() { Mode::Production } else { Mode::Development };
            let mut any = || ScopeSet::parse((0..3).filter_map(|_| rng.choice(SCOPES))).unwrap();
            let (one, other) = (any(), any());
            let common = common_scopes(&one, &other, mode);
            for wanted in SCOPES.map(|scope| ScopeSet::parse([scope]).unwrap()) {
                let is_in = |held: &ScopeSet| fits(&wanted, held, mode).is_ok();
                assert_eq!(common.as_ref().is_some_and(is_in), is_in(&one) && is_in(&other), "seed {seed}");
            }
        }
    }
}

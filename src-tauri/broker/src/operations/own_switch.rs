//! A member's own remediation switch. It is part of their node, so unlike the main one it outlasts a restart.

use std::sync::Arc;

use lanyard_api::{EventType, Remediation, RemediationUpdate, Segment};
use lanyard_policy::Reason;

use super::people::{PeopleOperations, entry, find_person};
use super::switch::{checked_limits, describe_extent};
use crate::commit::Priority;
use crate::identity::Allowed;
use crate::identity::privilege::Manage;
use crate::model::{AuditEntry, Node, PersonRecord, Refusal, Role, Subtree, Tree};

impl PeopleOperations {
    /// A member's switch as it is now.
    pub fn own_switch(&self, caller: &Allowed<Manage>, name: &Segment) -> Result<Remediation, Refusal> {
        let at = self.store.snapshot();
        let found = find_member(&at.state.tree, caller.subtree(), name);
        let (_, record) = found.map_err(|refusal| caller.refused(&self.store, refusal))?;
        Ok(record.switch_at(at.now).clone())
    }

    /// Each call states the switch whole, as for the main one.
    pub async fn set_own_switch(
        &self,
        caller: &Allowed<Manage>,
        name: Segment,
        update: RemediationUpdate,
    ) -> Result<Remediation, Refusal> {
        let limits = update.enabled.then(|| checked_limits(update)).transpose()?;
        let priority = if limits.is_some() { Priority::Normal } else { Priority::Urgent };
        let subtree = caller.subtree().clone();
        let setting = caller.commit_as(priority, &self.store, move |draft, _| {
            let (member, record) = find_member(draft.tree(), &subtree, &name)?;
            let (event, switch, state) = match limits {
                Some((for_seconds, gates)) => {
                    let until = for_seconds.map(|seconds| draft.now.plus_seconds(seconds));
                    let state = format!("on {}", describe_extent(until, gates.as_deref()));
                    let switch = Remediation { enabled: true, until, gates: gates.as_deref().map(Vec::from) };
                    (EventType::PersonRemediationEnabled, switch, state)
                }
                None => (EventType::PersonRemediationDisabled, Remediation::OFF, "off".into()),
            };
            let role = Role::Person(PersonRecord { switch: switch.clone(), ..record.clone() });
            let member = draft.put(Node { role, ..Node::clone(member) });
            let detail = format!("{} turned the own switch of {} {state}", draft.who(), member.name);
            draft.record(entry(event, detail, &member));
            Ok(switch)
        });
        setting.await
    }
}

/// A member gets the same refusal for every other name, and so does not learn who is here.
fn find_member<'a>(
    tree: &'a Tree,
    subtree: &Subtree,
    name: &Segment,
) -> Result<(&'a Arc<Node>, &'a PersonRecord), Refusal> {
    let found = find_person(tree, name);
    if *subtree != Subtree::Whole && !found.as_ref().is_ok_and(|person| subtree.contains(person)) {
        let detail = "a member may reach only their own switch";
        let entry = AuditEntry::new(EventType::ScopeViolation, detail);
        return Err(Refusal::new(Reason::NotOwner, detail).hint("Ask an admin").audited(entry));
    }
    let person = found?;
    let record = person.as_person().filter(|_| person.is_member()).ok_or_else(|| {
        Refusal::new(Reason::NotFound, "only a member has a switch of their own")
            .hint("The main switch is at /v1/remediation")
    })?;
    Ok((person, record))
}

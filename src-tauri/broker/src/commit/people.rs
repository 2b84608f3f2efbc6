//! The one check that what a person gives hangs under them, and holds no more than they do.

use lanyard_api::{EventType, PersonRole};
use lanyard_policy::{Excess, Reason, fits};

use super::draft::Draft;
use crate::model::{AuditEntry, CallerRole, Node, Refusal};

impl Draft<'_> {
    /// Hangs a new node under the person whose request this is, if it fits there. The owner's stays at the top.
    pub(crate) fn under_actor(&self, node: Node) -> Result<Node, Refusal> {
        let actor = self.actor.as_ref().ok_or_else(|| Refusal::internal("nobody gives this credential"))?;
        if actor.role == CallerRole::Owner {
            return Ok(node);
        }
        let node = Node { parent: actor.person.clone(), person: actor.person.clone(), ..node };
        self.check_within_person(&node)?;
        Ok(node)
    }

    /// Refuses a child of a person that holds more than that person does, whoever asks for it.
    pub(crate) fn check_within_person(&self, node: &Node) -> Result<(), Refusal> {
        if node.person.is_none() {
            return Ok(());
        }
        let person = self.tree().person_of(node).filter(|person| person.ended.is_none());
        let Some((person, role)) = person.and_then(|person| Some((person, person.person_role()?))) else {
            return Err(Refusal::internal("a credential's person is gone"));
        };
        let excess = match role {
            PersonRole::Admin => return Ok(()),
            PersonRole::Auditor => node.scopes.clone(),
            PersonRole::Member => match fits(&node.scopes, &person.scopes, self.config.mode) {
                Ok(()) => return Ok(()),
                Err(Excess(excess)) => excess,
            },
        };
        let detail = format!("{excess} is more than {} may give, {}", person.name, person.scopes);
        // A tool's name can be a secret that was typed in the wrong place.
        let detail = self.state().records.mask_secrets(&detail);
        let entry = AuditEntry::new(EventType::ScopeCeilingExceeded, &detail).about(person);
        Err(Refusal::new(Reason::AboveCeiling, detail)
            .hint("Ask for less, or have an admin widen that person's scopes")
            .audited(entry))
    }
}

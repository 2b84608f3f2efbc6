//! Who acts on the admin and app routes, and on which part of the tree.

use lanyard_api::{OWNER_NAME, PersonRole};

use super::node::{Node, NodeId, Role};
use super::person::PERSON_ID_PREFIX;

/// What a caller of those routes is. A node's [`Role`] states it: nobody is an admin by lacking an app or a person.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallerRole {
    /// Signed in with the admin secret, or runs the broker.
    Owner,
    /// A person with that role.
    Admin,
    /// A person with that role.
    Member,
    /// A person with that role.
    Auditor,
    /// Signed in with an app's secret.
    App,
}

/// The part of the tree that a caller can see, and can change if its role allows that.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subtree {
    Whole,
    Person(NodeId),
    App(NodeId),
}

/// The owner or a person, as the cause of a change.
#[derive(Clone, Debug)]
pub(crate) struct Actor {
    pub name: String,
    pub role: CallerRole,
    /// None for the owner, who is no node.
    pub person: Option<NodeId>,
}

impl CallerRole {
    pub(crate) fn is_admin(self) -> bool {
        matches!(self, Self::Owner | Self::Admin)
    }
}

impl From<PersonRole> for CallerRole {
    fn from(role: PersonRole) -> Self {
        match role {
            PersonRole::Admin => Self::Admin,
            PersonRole::Member => Self::Member,
            PersonRole::Auditor => Self::Auditor,
        }
    }
}

impl Subtree {
    /// The subtree whose [`Self::top`] this is.
    pub(crate) fn below(top: Option<NodeId>) -> Self {
        match top {
            None => Self::Whole,
            Some(id) if id.starts_with(PERSON_ID_PREFIX) => Self::Person(id),
            Some(id) => Self::App(id),
        }
    }

    pub(crate) fn top(&self) -> Option<&NodeId> {
        match self {
            Self::Whole => None,
            Self::Person(id) | Self::App(id) => Some(id),
        }
    }

    pub(crate) fn contains(&self, node: &Node) -> bool {
        self.covers(node.person.as_deref(), node.app.as_deref())
    }

    /// Whether what belongs to this person and this app is within it.
    pub(crate) fn covers(&self, person: Option<&str>, app: Option<&str>) -> bool {
        match self {
            Self::Whole => true,
            Self::Person(own) => person == Some(own),
            Self::App(own) => app == Some(own),
        }
    }

    /// Limits a query's filters to it. A filter for another person or app is replaced by an id that nothing has.
    pub(crate) fn confine(&self, person_id: &mut Option<String>, app_id: &mut Option<String>) {
        let (asked, own) = match self {
            Self::Whole => return,
            Self::Person(own) => (person_id, own),
            Self::App(own) => (app_id, own),
        };
        let is_own = asked.as_deref().is_none_or(|asked| asked == own);
        *asked = Some(if is_own { own.to_string() } else { String::new() });
    }

    /// The person that it is held to, if any.
    pub(crate) fn person(&self) -> Option<String> {
        match self {
            Self::Person(id) => Some(id.to_string()),
            Self::Whole | Self::App(_) => None,
        }
    }
}

impl Actor {
    pub(crate) fn owner() -> Self {
        Self { name: OWNER_NAME.into(), role: CallerRole::Owner, person: None }
    }

    /// `node` is a person, or one of their sign-ins.
    pub(crate) fn of_person(node: &Node, role: PersonRole) -> Self {
        Self { name: node.name.clone(), role: role.into(), person: node.person.clone() }
    }

    /// What a sentence in the audit trail calls them.
    pub(crate) fn title(&self) -> &str {
        if self.role == CallerRole::Owner { "an admin" } else { &self.name }
    }
}

impl Node {
    /// The role that its token has on the admin and app routes, and what it reaches there. None for an agent's token.
    pub(crate) fn standing(&self) -> Option<(CallerRole, Subtree)> {
        match self.role {
            Role::AdminToken => Some((CallerRole::Owner, Subtree::Whole)),
            Role::PersonToken { role: PersonRole::Member } => {
                Some((CallerRole::Member, Subtree::Person(self.person.clone()?)))
            }
            Role::PersonToken { role: role @ (PersonRole::Admin | PersonRole::Auditor) } => {
                Some((role.into(), Subtree::Whole))
            }
            Role::AppToken => Some((CallerRole::App, Subtree::App(self.app.clone()?))),
            _ => None,
        }
    }

    /// Who signed in, if it is the sign-in of the owner or a person.
    pub(crate) fn actor(&self) -> Option<Actor> {
        match self.role {
            Role::AdminToken => Some(Actor::owner()),
            Role::PersonToken { role } => Some(Actor::of_person(self, role)),
            _ => None,
        }
    }
}

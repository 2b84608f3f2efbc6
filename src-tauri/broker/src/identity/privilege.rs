//! The one table of which roles may call what, and of how much of the tree each then reaches.
//!
//! An operation takes an [`Allowed`], so the check cannot be left out. [`Grant`], [`Revoke`] and [`Read`] admit admins
//! alone. An operation that takes any other must keep to the caller's [`Allowed::subtree`].

use std::marker::PhantomData;
use std::ops::Deref;

use lanyard_api::EventType;
use lanyard_policy::{Reason, ScopeSet};

use super::verify::Verified;
use crate::commit::Store;
use crate::model::CallerRole::{self, Admin, App, Auditor, Member, Owner};
use crate::model::{AuditEntry, Refusal, Subtree};

/// Proof that a verified caller holds the privilege `P`.
pub struct Allowed<P> {
    caller: Verified,
    role: CallerRole,
    subtree: Subtree,
    privilege: PhantomData<fn() -> P>,
}

/// What a route needs of its caller.
pub trait Privilege {
    /// The roles that hold it.
    const ROLES: &[CallerRole];
    /// The scopes that stand for it in an admin's or an app's token, which a refusal names.
    const SCOPES: &[&str];
}

macro_rules! privileges {
    ($($(#[$doc:meta])* $name:ident: [$($role:ident),*], $scopes:expr;)*) => {$(
        $(#[$doc])*
        pub enum $name {}

        impl Privilege for $name {
            const ROLES: &[CallerRole] = &[$($role),*];
            const SCOPES: &[&str] = &$scopes;
        }
    )*};
}

const GRANT: &str = "admin:launch-tokens:*";
const REVOKE: &str = "admin:revoke:*";
const READ: &str = "admin:audit:*";

privileges! {
    /// Replacing the admin secret.
    Own: [Owner], [GRANT];
    /// Setting the broker up, and turning the main switch on.
    Grant: [Owner, Admin], [GRANT];
    /// Taking away what only an admin sets up.
    Revoke: [Owner, Admin], [REVOKE];
    /// Reading how the broker is set up.
    Read: [Owner, Admin], [READ];
    /// Checking and exporting the whole audit trail.
    Audit: [Owner, Admin, Auditor], [READ];
    /// Making, changing and ending credentials, and what is needed to do so.
    Manage: [Owner, Admin, Member], [GRANT];
    /// Looking into the tree and at requests, and turning the main switch off.
    View: [Owner, Admin, Member, Auditor], [READ];
    /// Listing nodes, events and calls.
    ReadOwn: [Owner, Admin, Member, Auditor, App], [READ, "app:audit:read"];
    /// Revoking.
    RevokeOwn: [Owner, Admin, Member, App], [REVOKE, "app:agents:*"];
    /// Making launch tokens as an app.
    Launch: [App], ["app:launch-tokens:*"];
}

impl<P: Privilege> Allowed<P> {
    pub(crate) fn check(store: &Store, caller: Verified) -> Result<Self, Refusal> {
        let refusal = match (caller.node().standing(), caller.node().person_role()) {
            (Some((role, subtree)), _) if P::ROLES.contains(&role) => {
                return Ok(Self { caller, role, subtree, privilege: PhantomData });
            }
            (_, Some(role)) => {
                let detail = format!("{} has the role {role}, which does not allow this", caller.node().name);
                let hint = match P::ROLES {
                    [Owner] => "Only the owner may, by signing in with the admin secret",
                    [App] => "Sign in as the app",
                    _ => "Ask an admin",
                };
                violation(&caller, detail, None).hint(hint)
            }
            (_, None) => {
                lacks_scopes(&caller, &ScopeSet::parse(P::SCOPES).map_err(Refusal::internal)?, " or ")
            }
        };
        Err(store.audit_refusal(refusal))
    }

    /// All of the tree that the caller may see or change.
    pub(crate) fn subtree(&self) -> &Subtree {
        &self.subtree
    }

    pub(crate) fn role(&self) -> CallerRole {
        self.role
    }
}

impl<P> Deref for Allowed<P> {
    type Target = Verified;

    fn deref(&self) -> &Verified {
        &self.caller
    }
}

pub(crate) fn lacks_scopes(caller: &Verified, scopes: &ScopeSet, conjunction: &str) -> Refusal {
    let detail = format!("the token lacks the scope {}", scopes.join(conjunction));
    violation(caller, detail, Some(scopes))
}

fn violation(caller: &Verified, detail: String, lacking: Option<&ScopeSet>) -> Refusal {
    let entry = AuditEntry::new(EventType::ScopeViolation, format!("{detail} at {}", caller.route()));
    let entry = lacking.into_iter().fold(entry, AuditEntry::scope);
    Refusal::new(Reason::InsufficientScope, detail)
        .audited(entry.about(caller.node()).resource(caller.route()))
}

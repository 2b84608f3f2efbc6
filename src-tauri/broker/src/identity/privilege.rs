//! Checks that a token's scopes cover the route that it calls.
//!
//! An operation that needs a privilege takes an [`Allowed`], so the check cannot be left out.

use std::marker::PhantomData;
use std::ops::Deref;

use lanyard_api::EventType;
use lanyard_policy::{Reason, ScopeSet, fits};

use super::verify::Verified;
use crate::commit::Store;
use crate::model::{Actor, AuditEntry, Refusal};

/// Proof that a verified caller holds the privilege `P`.
pub struct Allowed<P> {
    caller: Verified,
    actor: Actor,
    privilege: PhantomData<fn() -> P>,
}

/// What a route needs of its caller.
pub trait Privilege {
    /// Holding any one of these is enough.
    const SCOPES: &[&str];
}

/// An admin, for all that grants.
pub enum Grant {}
/// An admin, for all that takes away.
pub enum Revoke {}
/// An admin, for all reading.
pub enum Read {}
/// An app, to make launch tokens.
pub enum Launch {}
/// An admin, or an app for its own agents.
pub enum RevokeOwn {}
/// An admin, or an app for its own agents.
pub enum ReadOwn {}

impl Privilege for Grant {
    const SCOPES: &[&str] = &["admin:launch-tokens:*"];
}

impl Privilege for Revoke {
    const SCOPES: &[&str] = &["admin:revoke:*"];
}

impl Privilege for Read {
    const SCOPES: &[&str] = &["admin:audit:*"];
}

impl Privilege for Launch {
    const SCOPES: &[&str] = &["app:launch-tokens:*"];
}

impl Privilege for RevokeOwn {
    const SCOPES: &[&str] = &["admin:revoke:*", "app:agents:*"];
}

impl Privilege for ReadOwn {
    const SCOPES: &[&str] = &["admin:audit:*", "app:audit:read"];
}

impl<P: Privilege> Allowed<P> {
    pub(crate) fn check(store: &Store, caller: Verified) -> Result<Self, Refusal> {
        let any_of = ScopeSet::parse(P::SCOPES).map_err(Refusal::internal)?;
        let (held, mode) = (&caller.node().scopes, store.config().mode);
        let is_held = any_of.iter().any(|scope| fits(&scope.clone().into(), held, mode).is_ok());
        match caller.node().actor().filter(|_| is_held) {
            Some(actor) => Ok(Self { caller, actor, privilege: PhantomData }),
            None => Err(store.audit_refusal(lacks_scopes(&caller, &any_of, " or "))),
        }
    }

    pub(crate) fn actor(&self) -> &Actor {
        &self.actor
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
    let entry = AuditEntry::new(EventType::ScopeViolation, format!("{detail} at {}", caller.route()));
    Refusal::new(Reason::InsufficientScope, detail)
        .audited(entry.about(caller.node()).scope(scopes).resource(caller.route()))
}

//! Check 4. An operation that needs a privilege takes an [`Allowed`], so the check cannot be left out.

use std::marker::PhantomData;
use std::ops::Deref;

use lanyard_api::EventType;
use lanyard_policy::{Reason, ScopeSet, fits};

use crate::audit::Entry;
use crate::node::NodeId;
use crate::{Broker, Refusal, Verified};

/// Proof that a verified caller holds the privilege `P`.
pub struct Allowed<P>(Verified, PhantomData<fn() -> P>);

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

impl Broker {
    pub fn allow<P: Privilege>(&self, caller: Verified) -> Result<Allowed<P>, Refusal> {
        let any_of = ScopeSet::parse(P::SCOPES).map_err(Refusal::internal)?;
        let held = &caller.node().scopes;
        if any_of.iter().any(|scope| fits(&scope.clone().into(), held, self.core.config.mode).is_ok()) {
            return Ok(Allowed(caller, PhantomData));
        }
        Err(self.note(lacks(&caller, &any_of, " or ")))
    }
}

impl<P> Allowed<P> {
    /// The app that the caller is confined to. An admin has none.
    pub(crate) fn own_app(&self) -> Option<NodeId> {
        self.node().app.clone()
    }
}

impl<P> Deref for Allowed<P> {
    type Target = Verified;

    fn deref(&self) -> &Verified {
        &self.0
    }
}

pub(crate) fn lacks(caller: &Verified, scopes: &ScopeSet, conjunction: &str) -> Refusal {
    let detail = format!("the token lacks the scope {}", scopes.join(conjunction));
    let entry = Entry::new(EventType::ScopeViolation, format!("{detail} at {}", caller.route()));
    Refusal::new(Reason::InsufficientScope, detail)
        .audited(entry.about(caller.node()).scope(scopes).resource(caller.route()))
}

//! The pause and the rules that an admin sets on another person's app, which a member cannot undo.
//!
//! They bind that one app. The member's own scopes and rules are what bind all that the member makes.

use lanyard_api::{AppUpdate, EventType};
use lanyard_policy::Reason;

use crate::model::{AuditEntry, Node, Refusal, Role, has_all_rules};

/// Remembers the pause and the rules that an admin sets on another person's app.
pub(super) fn note_admin_limits(app: &mut Node, update: &AppUpdate, sign_in: &Node) {
    let is_anothers = app.person.is_some() && app.person != sign_in.person;
    let Role::App(registration) = &mut app.role else { return };
    if let Some(paused) = update.paused {
        registration.paused_by_admin = paused && is_anothers;
    }
    if let Some(rules) = &update.rules {
        registration.admin_rules = if is_anothers { rules.clone() } else { Default::default() };
    }
}

/// Refuses a member's update that would leave the app without what an admin set.
pub(super) fn check_admin_limits(app: &Node) -> Result<(), Refusal> {
    let (detail, hint) = match app.registration() {
        Some(now) if now.paused_by_admin && !now.paused => {
            ("an admin paused this app, so a member cannot resume it", "Ask an admin")
        }
        Some(now) if !has_all_rules(&app.rules, &now.admin_rules) => (
            "an admin set rules on this app, which a member cannot change or remove",
            "Send its admin_rules along with your own, or ask an admin",
        ),
        _ => return Ok(()),
    };
    let entry = AuditEntry::new(EventType::ScopeViolation, detail).about(app);
    Err(Refusal::new(Reason::NotOwner, detail).hint(hint).audited(entry))
}

/// A member who removed such an app could connect its client again, under the same name and without the admin's limits.
pub(super) fn check_no_admin_limits(app: &Node) -> Result<(), Refusal> {
    if app.registration().is_none_or(|now| !now.paused_by_admin && now.admin_rules.is_empty()) {
        return Ok(());
    }
    let detail = "an admin paused this app or set rules on it, so a member cannot remove it";
    Err(Refusal::new(Reason::NotOwner, detail)
        .hint("Ask an admin. To stop it now, pause it or revoke its agents")
        .audited(AuditEntry::new(EventType::ScopeViolation, detail).about(app)))
}

//! What a notification says of a key that needs attention.

use lanyard_api::{Change, EventType, SecretAttention, StoredSecret};

use super::{Announcement, sanitize_label};

/// Whether a key may have come to need attention, or ceased to. The broker limits how often an agent can cause these
/// events, so looking at the keys only after one limits the notifications too.
pub(crate) fn changes_key_state(change: &Change) -> bool {
    use EventType::*;
    let events = [
        SecretSaved,
        SecretRemoved,
        SecretRolledBack,
        SecretProbed,
        SecretRejected,
        SecretRecovered,
        SecretExpiring,
        SecretExpired,
        SecretCommandFailed,
    ];
    matches!(change, Change::Audit(event) if event.record.event_type.is_any_of(&events))
}

/// It holds no note and no error, since a notification can show on a locked screen.
pub(super) fn announcement(secret: &StoredSecret) -> Option<Announcement> {
    let (attention, name) = (secret.attention?.known(), sanitize_label(&secret.name));
    let body = match (attention, &secret.rejection) {
        (Some(SecretAttention::CommandFailed), _) => format!("The command that fetches {name} failed."),
        (Some(SecretAttention::Rejected), Some(rejection)) => {
            format!("{name} was rejected at the gate {}.", sanitize_label(&rejection.gate))
        }
        (Some(SecretAttention::Expired), _) => format!("{name} has expired."),
        (Some(SecretAttention::Expiring), _) => format!("{name} expires within 14 days."),
        _ => format!("{name} needs attention."),
    };
    // The id changes with the value, so a new value with the same fault is announced again.
    Some(Announcement { id: format!("{} {} {attention:?}", secret.name, secret.updated_at), body })
}

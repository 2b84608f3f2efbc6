//! Removes a named record from the vault, with its audit event.

use lanyard_api::EventType;

use crate::commit::Draft;
use crate::model::{AuditEntry, RecordKind, Refusal, withhold_secret};

pub(crate) fn remove_and_audit(
    draft: &mut Draft<'_>,
    kind: RecordKind,
    name: &str,
    event: EventType,
) -> Result<(), Refusal> {
    draft.remove_record(kind, name)?;
    // A key that was stored under its own value by mistake is the likeliest to be removed.
    let name = withhold_secret(name);
    let noun = if kind == RecordKind::Issuer { "identity provider".into() } else { kind.to_string() };
    draft.record(AuditEntry::new(event, format!("{} removed the {noun} {name}", draft.who())).target(name));
    Ok(())
}

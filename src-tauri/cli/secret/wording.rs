//! Words a secret's state for `lanyard secret` and `lanyard doctor`.

use lanyard_api::{SecretAttention, SecretPlace, SecretStatus, SecretUserKind, StoredSecret};

use crate::output::{comma_list, pluralize};

/// In a few words. It says "working" only where the broker knows that.
pub(super) fn state(secret: &StoredSecret) -> String {
    let Some(status) = secret.status else { return "unknown".into() };
    match secret.attention {
        Some(attention) => attention.to_string().replace('_', " "),
        None if secret.working => "working".into(),
        None if status == SecretStatus::Ok => failures(secret).unwrap_or_else(|| "used".into()),
        None => status.to_string(),
    }
}

/// How many recent calls failed, where the last one does not show that the secret works.
pub(crate) fn failures(secret: &StoredSecret) -> Option<String> {
    (!secret.working && secret.recent_failures > 0).then(|| {
        format!("{} of {} failed", secret.recent_failures, pluralize(secret.recent_calls, "recent call"))
    })
}

/// What needs attention, and the next step.
pub(crate) fn problem(secret: &StoredSecret) -> Option<(String, String)> {
    let (name, attention) = (&secret.name, secret.attention?);
    let replace = format!("Replace it with `lanyard secret set {name}`");
    Some(match (attention.known(), &secret.command_error, &secret.rejection, secret.expires_at) {
        (Some(SecretAttention::CommandFailed), Some(cause), ..) => (
            format!("its command failed: {cause}"),
            format!("Mend that, and run `lanyard secret probe {name}`"),
        ),
        (Some(SecretAttention::Rejected), _, Some(rejection), _) => (
            format!(
                "it was rejected: the gate {} got a 401 at {}",
                rejection.gate,
                rejection.at.whole_second()
            ),
            if secret.command.is_some() { "Replace it where its command gets it".into() } else { replace },
        ),
        (Some(SecretAttention::Expired), .., Some(at)) => {
            (format!("it expired at {}", at.whole_second()), replace)
        }
        (Some(SecretAttention::Expiring), .., Some(at)) => {
            (format!("it expires at {}", at.whole_second()), replace)
        }
        _ => (format!("it needs attention: {attention}"), "Use a newer lanyard".into()),
    })
}

/// What a trial that passed has shown.
pub(super) fn trial(secret: &StoredSecret) -> String {
    match secret.probed_by.as_slice() {
        [] => "Its command printed a value. No gate has a probe to try that with.".into(),
        gates => format!("It passed the probe of {}.", comma_list(gates)),
    }
}

/// Such as `gate github`, each once.
pub(super) fn users(secret: &StoredSecret) -> Vec<String> {
    let others = secret.places.iter().filter(|place| place.kind != SecretUserKind::Gate).map(user);
    let mut users: Vec<_> = secret.used_by.iter().map(|gate| format!("gate {gate}")).chain(others).collect();
    users.dedup();
    users
}

pub(super) fn place(place: &SecretPlace) -> String {
    let template = place.template.as_ref().map(|template| format!(": {template}")).unwrap_or_default();
    format!("{}, {}{template}", user(place), place.place)
}

fn user(SecretPlace { kind, name, .. }: &SecretPlace) -> String {
    if *kind == SecretUserKind::DenyList { "deny-list".into() } else { format!("{kind} {name}") }
}

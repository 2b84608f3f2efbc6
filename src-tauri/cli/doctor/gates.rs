//! Checks the gates, and the secrets that they use.

use lanyard_api::OpenEnum::{Known, Unknown};
use lanyard_api::{GateDefinition, GateState, GateStatus, SecretAttention, StoredSecret};
use lanyard_broker::secrets_named_in;
use lanyard_client::{Admin, Error};
use serde_json::json;

use super::{Cause, CheckResult, DoctorReport};
use crate::secret::wording;

pub(super) async fn check_as_admin(report: &mut DoctorReport, admin: &Admin) -> Result<(), Error> {
    let (gates, secrets) = (admin.gates().await?.gates, admin.secrets().await?.secrets);
    if gates.is_empty() {
        report.add("gates", CheckResult::ok("there are none"));
    }
    gates.iter().for_each(|gate| report.add(format_args!("gate {}", gate.name), check_gate(gate, &secrets)));
    for secret in &secrets {
        check_secret(secret).for_each(|result| report.add(format_args!("secret {}", secret.name), result));
    }
    Ok(())
}

/// A secret with nothing wrong gets no line.
fn check_secret(secret: &StoredSecret) -> impl Iterator<Item = CheckResult> {
    let is_only_expiring = secret.attention.is_some_and(|attention| attention == SecretAttention::Expiring);
    let problem = wording::problem(secret).map(|(detail, remedy)| match is_only_expiring {
        true => CheckResult::warning(detail, remedy),
        false => CheckResult::fault(detail, remedy).caused_by(Cause::Secret(secret.name.clone())),
    });
    let remedy = format!("If that is a mistake, store it again with `lanyard secret set {}`", secret.name);
    problem
        .into_iter()
        .chain(secret.warnings.iter().map(move |warning| CheckResult::warning(warning, &remedy)))
}

/// Uses the gate's last known health. Starting its server would run a program, and fix the list of read-only tools.
fn check_gate(
    GateStatus { name, definition, needs_review, health, .. }: &GateStatus,
    secrets: &[StoredSecret],
) -> CheckResult {
    let GateDefinition { command, env, url, headers, token_value, oauth, .. } = definition;
    let mut needed =
        secrets_named_in([&json!([command, env, url, headers, token_value, oauth]).to_string()]).into_iter();
    if let Some(missing) = needed.find(|needed| !secrets.iter().any(|secret| secret.name == *needed)) {
        return CheckResult::fault(
            format!("the secret {missing} is not set"),
            format!("Run `lanyard secret set {missing}`"),
        )
        .caused_by(Cause::Secret(missing));
    }
    let mut own = secrets.iter().filter(|secret| secret.used_by.iter().any(|gate| gate == name.as_str()));
    let is_unusable = |secret: &&StoredSecret| secret.rejection.is_some() || secret.command_error.is_some();
    if let Some((secret, (problem, remedy))) =
        own.clone().find(is_unusable).and_then(|secret| Some((&secret.name, wording::problem(secret)?)))
    {
        return CheckResult::fault(format!("it needs the secret {secret}, and {problem}"), remedy)
            .caused_by(Cause::Secret(secret.clone()));
    }
    let failures = own.find_map(|secret| Some((&secret.name, wording::failures(secret)?)));
    match health.state {
        Known(GateState::Failing) => CheckResult::fault(
            health.last_error.as_deref().unwrap_or("it is failing"),
            format!("Check `lanyard gate show {name}`, and mend it with `lanyard gate add {name} --replace`"),
        ),
        _ if definition.trust_unsigned => CheckResult::warning(
            "anyone can make an edit token for it",
            "Add it again without --trust-unsigned, and use `lanyard issuer add`",
        ),
        _ if *needs_review => CheckResult::warning(
            if definition.read_only.as_ref().is_some_and(Vec::is_empty) {
                "nobody has reviewed its tools, so each counts as a change"
            } else {
                "its server chose which tools are read-only"
            },
            format!("Read `lanyard gate tools {name}`, then run `lanyard gate review {name}`"),
        ),
        Known(GateState::Idle) => CheckResult::ok("not used since it was saved or the broker started"),
        Known(GateState::Ok) => match failures {
            Some((secret, failures)) => CheckResult::warning(
                format!("its upstream answers, but with the secret {secret} {failures}"),
                format!("See `lanyard calls --secret {secret} --outcome failed`"),
            ),
            None => CheckResult::ok("its upstream answered its last call"),
        },
        Unknown(state) => CheckResult::unknown_state(state),
    }
}

/// A member learns only each gate's state, and can mend none.
pub(super) async fn check_as_member(report: &mut DoctorReport, admin: &Admin) {
    let gates = match admin.gates().await {
        Ok(list) => list.gates,
        Err(error) => return report.add("gates", CheckResult::of_error(error)),
    };
    if gates.is_empty() {
        report.add("gates", CheckResult::ok("your scopes name none"));
    }
    for GateStatus { name, health, .. } in gates {
        let result = match health.state {
            Known(GateState::Failing) => {
                CheckResult::fault("it is failing", "Ask an admin to run `lanyard doctor`")
            }
            Known(GateState::Idle) => CheckResult::ok("not used since it was saved or the broker started"),
            Known(GateState::Ok) => CheckResult::ok("its upstream answered its last call"),
            Unknown(state) => CheckResult::unknown_state(state),
        };
        report.add(format_args!("gate {name}"), result);
    }
}

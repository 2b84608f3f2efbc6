//! Checks the broker at LANYARD_URL and, with the admin secret, its gates and storage.

use lanyard_api::OpenEnum::{Known, Unknown};
use lanyard_api::{
    GateState, GateStatus, GatewayState, PersonRole, SecretAttention, StorageHealth, StoredSecret,
    UnknownVariant,
};
use lanyard_client::{Admin, Client, Error};
use lanyard_policy::Mode;
use serde_json::json;

use super::{CheckResult, DoctorReport};
use crate::error::CliError;
use crate::secret::wording;
use crate::terminal::{ask_secret, can_ask};
use crate::{admin, environment, issuer};

/// A client, if a broker answers.
pub(crate) async fn check_health(report: &mut DoctorReport) -> Option<Client> {
    let asked = async {
        let client = environment::client().await?;
        Ok::<_, CliError>((client.health().await?, environment::url()?, client))
    };
    let (health, url, client) = match asked.await {
        Ok(answer) => answer,
        Err(error) => {
            let result = match error {
                CliError::Unreachable(_) => CheckResult::of_error(error),
                _ => CheckResult::fault(error, "Check LANYARD_URL, and what is listening there"),
            };
            report.add("broker", result);
            return None;
        }
    };
    let detail = format!("version {} answers at {url}", health.version);
    let result = if !health.db_connected {
        CheckResult::fault(
            format!("{detail}, but cannot save changes"),
            health.problem.map_or_else(
                || "Make room on its data folder's disk".into(),
                |problem| format!("It says: {problem}"),
            ),
        )
    } else if health.version != env!("CARGO_PKG_VERSION") {
        CheckResult::warning(
            detail,
            concat!("Restart or upgrade it: this program is ", env!("CARGO_PKG_VERSION")),
        )
    } else {
        CheckResult::ok(detail)
    };
    report.add("broker", result);
    Some(client)
}

pub(crate) async fn sign_in(
    report: &mut DoctorReport,
    client: Option<Client>,
) -> Result<Option<(Admin, PersonRole)>, CliError> {
    let Some(client) = client else { return Ok(None) };
    let secret = match admin::given_secret()? {
        None if can_ask() => Some(ask_secret("Admin secret, or Enter to skip the gates: ").await?),
        given => given,
    };
    let Some(secret) = secret.filter(|secret| !secret.expose().is_empty()) else {
        report.add("admin", CheckResult::skipped("gates are checked only with LANYARD_ADMIN_SECRET"));
        return Ok(None);
    };
    let admin = Admin::with_secret(client, secret);
    let info = admin.info().await;
    let result = match &info {
        Ok(info) if info.mode == Mode::Development => {
            CheckResult::warning("the broker is in development mode", "Start it without --dev for real work")
        }
        Ok(info) => match &info.person {
            Some(person) => {
                CheckResult::ok(format!("signed in as {}, with the role {}", person.name, person.role))
            }
            None => CheckResult::ok("the admin secret is right"),
        },
        Err(error @ Error::Refused(problem)) if problem.status == 401 => {
            CheckResult::fault(error, "Correct LANYARD_ADMIN_SECRET, or make a new one in the window")
        }
        Err(error) => CheckResult::of_error(error),
    };
    report.add("admin", result);
    Ok(info.ok().map(|info| (admin, info.role())))
}

pub(crate) async fn check_as_admin(report: &mut DoctorReport, admin: &Admin) {
    for (name, outcome) in [
        ("storage", storage(report, admin).await),
        ("gates", gates(report, admin).await),
        ("issuers", issuers(report, admin).await),
    ] {
        if let Err(error) = outcome {
            report.add(name, CheckResult::of_error(error));
        }
    }
}

/// A member learns only each gate's state, and can mend none.
pub(crate) async fn check_as_member(report: &mut DoctorReport, admin: &Admin) {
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
            Unknown(state) => unknown_state(state),
        };
        report.add(format_args!("gate {name}"), result);
    }
}

async fn storage(report: &mut DoctorReport, admin: &Admin) -> Result<(), Error> {
    let status = admin.storage().await?;
    let gateway = match status.gateway {
        Known(GatewayState::Listening { endpoint }) => CheckResult::ok(format!("listening on {endpoint}")),
        Known(GatewayState::NotListening { cause }) => {
            CheckResult::fault(cause, "Restart the broker with that port free, or with another --s3-listen")
        }
        Unknown(unknown) => unknown_state(unknown.state),
    };
    report.add("S3 gateway", gateway);
    let deny_list = status.deny_list.map(|list| ("deny-list", list.health));
    let connections = status.connection_list.map(|list| ("connection list", list.health));
    for (name, health) in [("storage", status.health)].into_iter().chain(deny_list).chain(connections) {
        if let Known(StorageHealth::Failing { cause, .. }) = health {
            report.add(
                name,
                CheckResult::fault(cause, "Check the address that `lanyard storage status` shows"),
            );
        }
    }
    Ok(())
}

async fn issuers(report: &mut DoctorReport, admin: &Admin) -> Result<(), Error> {
    for issuer in admin.issuers().await?.issuers {
        let (name, mut faults) = (&issuer.name, issuer::faults(admin, &issuer).await?);
        let mut command = format!("lanyard issuer add {name} --replace");
        if issuer.definition.subjects.is_none() {
            faults.push(
                "it is trusted for every subject, so anyone else who uses this provider can edit here".into(),
            );
            command.push_str(" --subject PATTERN");
        }
        if !faults.is_empty() {
            let warning = CheckResult::warning(faults.join("; "), format!("Add it again with `{command}`"));
            report.add(format_args!("issuer {name}"), warning);
        }
    }
    Ok(())
}

async fn gates(report: &mut DoctorReport, admin: &Admin) -> Result<(), Error> {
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
        false => CheckResult::fault(detail, remedy),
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
    let text =
        json!([definition.env, definition.url, definition.headers, definition.token_value]).to_string();
    let mut needed = text.split("{{secret:").skip(1).filter_map(|rest| Some(rest.split_once("}}")?.0));
    if let Some(missing) = needed.find(|needed| !secrets.iter().any(|secret| secret.name == *needed)) {
        return CheckResult::fault(
            format!("the secret {missing} is not set"),
            format!("Run `lanyard secret set {missing}`"),
        );
    }
    let mut own = secrets.iter().filter(|secret| secret.used_by.iter().any(|gate| gate == name.as_str()));
    let is_unusable = |secret: &&StoredSecret| secret.rejection.is_some() || secret.command_error.is_some();
    if let Some((secret, (problem, remedy))) =
        own.clone().find(is_unusable).and_then(|secret| Some((&secret.name, wording::problem(secret)?)))
    {
        return CheckResult::fault(format!("it needs the secret {secret}, and {problem}"), remedy);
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
        Unknown(state) => unknown_state(state),
    }
}

fn unknown_state(state: UnknownVariant) -> CheckResult {
    CheckResult::warning(
        format!("its state is {state}, which this release does not know"),
        "Use a newer lanyard",
    )
}

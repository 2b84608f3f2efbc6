//! Checks the broker at LANYARD_URL and, with the admin secret, its storage and identity providers.

use lanyard_api::OpenEnum::{Known, Unknown};
use lanyard_api::{GatewayState, PersonRole, StorageHealth};
use lanyard_client::{Admin, Client, Error};
use lanyard_policy::Mode;

use super::{Cause, CheckResult, DoctorReport, gates};
use crate::error::CliError;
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
            report.add("broker", result.caused_by(Cause::BrokerNotReached));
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
        .caused_by(Cause::BrokerCannotSave)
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
        // A sign-in is a change, so it fails where none can be saved.
        Err(error) if error.status() == Some(500) => {
            CheckResult::of_error(error).caused_by(Cause::BrokerCannotSave)
        }
        Err(error) => CheckResult::of_error(error),
    };
    report.add("admin", result);
    Ok(info.ok().map(|info| (admin, info.role())))
}

pub(crate) async fn check_as_admin(report: &mut DoctorReport, admin: &Admin) {
    for (name, outcome) in [
        ("storage", storage(report, admin).await),
        ("gates", gates::check_as_admin(report, admin).await),
        ("issuers", issuers(report, admin).await),
    ] {
        if let Err(error) = outcome {
            report.add(name, CheckResult::of_error(error));
        }
    }
}

async fn storage(report: &mut DoctorReport, admin: &Admin) -> Result<(), Error> {
    let status = admin.storage().await?;
    let gateway = match status.gateway {
        Known(GatewayState::Listening { endpoint }) => CheckResult::ok(format!("listening on {endpoint}")),
        Known(GatewayState::NotListening { cause }) => {
            CheckResult::fault(cause, "Restart the broker with that port free, or with another --s3-listen")
        }
        Unknown(unknown) => CheckResult::unknown_state(unknown.state),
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

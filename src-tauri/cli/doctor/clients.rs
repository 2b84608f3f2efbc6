//! Checks the MCP clients that were connected to gates.

use std::path::PathBuf;

use lanyard_client::Admin;
use lanyard_connect::{ClientStatus, Connector};
use lanyard_policy::Gate;

use super::{CheckResult, DoctorReport};
use crate::config_change::connector;
use crate::error::CliError;
use crate::output::comma_list;
use crate::people;

pub(crate) async fn check(report: &mut DoctorReport, data_dir: Option<PathBuf>, admin: Option<&Admin>) {
    if let Err(error) = check_each(report, data_dir, admin).await {
        report.add("clients", CheckResult::of_error(error));
    }
}

async fn check_each(
    report: &mut DoctorReport,
    data_dir: Option<PathBuf>,
    admin: Option<&Admin>,
) -> Result<(), CliError> {
    let connector = match connector(data_dir).await {
        // An earlier check has named the variable.
        Err(CliError::Usage(_)) => {
            report.add("clients", CheckResult::skipped("the variables come first"));
            return Ok(());
        }
        connector => connector?,
    };
    let mut clients = connector.clients().await?;
    clients.retain(|status| status.fault.is_some() || !status.gates.is_empty());
    if clients.is_empty() {
        report.add("clients", CheckResult::ok("none is connected"));
    }
    for status in &clients {
        report.add(
            format_args!("client {}", status.client.id()),
            check_client(&connector, status, admin).await?,
        );
    }
    Ok(())
}

async fn check_client(
    connector: &Connector,
    status: &ClientStatus,
    admin: Option<&Admin>,
) -> Result<CheckResult, CliError> {
    let ClientStatus { client, gates, outdated, fault, .. } = status;
    let names: Vec<_> = gates.iter().map(Gate::as_str).collect();
    let connect_again = format!("Run `lanyard connect {} {}`", client.id(), names.join(" "));
    if let Some(fault) = fault {
        return Ok(CheckResult::of_error(fault));
    }
    if *outdated {
        return Ok(CheckResult::fault(
            "it points at another program, data folder or broker, or has an old certificate",
            connect_again,
        ));
    }
    if let Some(admin) = admin {
        let known = admin.gates().await?.gates;
        if let Some(gone) = gates.iter().find(|gate| !known.iter().any(|known| known.name == **gate)) {
            let remedy = format!("Add it again, or run `lanyard disconnect {} {gone}`", client.id());
            let is_member = people::signed_in(admin).await.is_some_and(|person| person.scopes.is_some());
            let or_is_hidden = if is_member { ", or is outside your scopes" } else { "" };
            return Ok(CheckResult::fault(format!("its gate {gone} no longer exists{or_is_hidden}"), remedy));
        }
        // A plan changes nothing, and is empty if all is as it should be.
        match connector.plan_connect(admin, *client, gates).await {
            Ok(plan) if plan.change().is_empty() => {}
            Ok(_) => {
                return Ok(CheckResult::fault(
                    "its app was removed, has a new secret, or may not read at every gate",
                    connect_again,
                ));
            }
            Err(error) => return Ok(CheckResult::of_error(error)),
        }
    }
    Ok(CheckResult::ok(format!("connected to {}", comma_list(gates))))
}

//! `lanyard doctor`: checks an installation, and says how to fix each fault. It changes nothing.

mod broker;
mod clients;
mod computer;
mod gates;
mod sandbox;

use std::collections::HashSet;
use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use clap::Args;
use lanyard_api::{PersonRole, UnknownVariant};
use lanyard_server::{Flags, Settings};
use serde_json::json;

use crate::admin;
use crate::error::CliError;
use crate::output::{escape_controls, pluralize, print_json};
use crate::terminal::{DIM, GREEN, RED, YELLOW, print_line, styled};

const EXAMPLES: &str = "\
Examples:
  lanyard doctor
  lanyard doctor --data-dir /var/lib/lanyard --json

It reads the same variables as `lanyard serve`. Gates are checked only with the admin secret.
The exit code is 1 if there is a fault.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    /// Where the database is kept [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum CheckStatus {
    Ok,
    Skipped,
    Warning,
    Fault,
}

/// A problem that several checks can run into. It counts as one fault.
#[derive(PartialEq, Eq, Hash)]
enum Cause {
    BrokerNotReached,
    BrokerCannotSave,
    /// The secret of this name is missing, or does not work.
    Secret(String),
}

struct CheckResult {
    status: CheckStatus,
    detail: String,
    remedy: Option<String>,
    cause: Option<Cause>,
}

/// Each result is printed as it comes, since the next check may wait on a keyring or a network.
struct DoctorReport {
    json: bool,
    results: Vec<(String, CheckResult)>,
}

pub(crate) async fn run(Arguments { data_dir, json }: Arguments) -> Result<(), CliError> {
    if std::path::Path::new(lanyard_proxy::SANDBOX_FOLDER).is_dir() {
        return Err(CliError::Failed(
            "this is a sandbox, which hides what doctor checks. Run it outside".into(),
        ));
    }
    let mut report = DoctorReport { json, results: Vec::new() };
    let client = broker::check_health(&mut report).await;
    let is_up = client.is_some();
    let signed_in = broker::sign_in(&mut report, client).await?;

    // Whether a server passes --insecure-http cannot be seen from here.
    match Settings::load(Flags { data_dir: data_dir.clone(), insecure_http: true, ..Flags::default() }) {
        Ok(settings) => computer::check(&mut report, settings, is_up).await?,
        Err(error) => report.add("settings", CheckResult::fault(error, "Correct that variable, or unset it")),
    }
    report.add("sandbox", tokio::task::spawn_blocking(sandbox::check).await.map_err(io::Error::from)?);
    match &signed_in {
        Some((admin, PersonRole::Admin)) => broker::check_as_admin(&mut report, admin).await,
        Some((member, PersonRole::Member)) => gates::check_as_member(&mut report, member).await,
        Some((_, PersonRole::Auditor)) => {
            report.add("gates", CheckResult::skipped("an auditor does not see them"))
        }
        None => {}
    }
    let may_connect = signed_in.as_ref().filter(|(_, role)| *role != PersonRole::Auditor);
    clients::check(&mut report, data_dir, may_connect.map(|(admin, _)| admin)).await;
    report.finish()
}

impl CheckResult {
    fn ok(detail: impl Display) -> Self {
        Self { status: CheckStatus::Ok, detail: detail.to_string(), remedy: None, cause: None }
    }

    fn skipped(detail: impl Display) -> Self {
        Self { status: CheckStatus::Skipped, ..Self::ok(detail) }
    }

    fn warning(detail: impl Display, remedy: impl Display) -> Self {
        Self { status: CheckStatus::Warning, ..Self::fault(detail, remedy) }
    }

    fn fault(detail: impl Display, remedy: impl Display) -> Self {
        Self { status: CheckStatus::Fault, remedy: Some(remedy.to_string()), ..Self::ok(detail) }
    }

    fn unknown_state(state: UnknownVariant) -> Self {
        Self::warning(
            format!("its state is {state}, which this release does not know"),
            "Use a newer lanyard",
        )
    }

    fn caused_by(self, cause: Cause) -> Self {
        Self { cause: Some(cause), ..self }
    }

    /// From one of Lanyard's errors, whose last sentence is the next step.
    fn of_error(error: impl Display) -> Self {
        let text = error.to_string();
        let (detail, remedy) = text.rsplit_once(". ").unwrap_or((&text, "Mend that, and run this again"));
        Self::fault(detail, remedy)
    }

    fn show(&self, name: &str) -> io::Result<()> {
        let style = match self.status {
            CheckStatus::Ok => GREEN,
            CheckStatus::Skipped => DIM,
            CheckStatus::Warning => YELLOW,
            CheckStatus::Fault => RED,
        };
        let status = styled(style, format_args!("{:7}", self.status.word()));
        print_line(format_args!("{status}  {}: {}", escape_controls(name), escape_controls(&self.detail)))?;
        self.remedy
            .iter()
            .try_for_each(|remedy| print_line(format_args!("{:7}  {}", "", escape_controls(remedy))))
    }
}

impl CheckStatus {
    fn word(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Skipped => "skipped",
            Self::Warning => "warning",
            Self::Fault => "fault",
        }
    }
}

impl DoctorReport {
    fn add(&mut self, name: impl Display, result: CheckResult) {
        if !self.json {
            // A closed pipe is ignored, so that the exit code still reports faults.
            let _ = result.show(&name.to_string());
        }
        self.results.push((name.to_string(), result));
    }

    fn finish(self) -> Result<(), CliError> {
        let checks = self.results.iter().map(|(name, CheckResult { status, detail, remedy, .. })| {
            json!({ "name": name, "status": status.word(), "detail": detail, "remedy": remedy })
        });
        let shown =
            if self.json { print_json(json!({ "checks": checks.collect::<Vec<_>>() })) } else { Ok(()) };
        let results = self.results.iter().map(|(_, result)| result);
        let failed: Vec<_> = results.filter(|result| result.status == CheckStatus::Fault).collect();
        let mut causes = HashSet::new();
        let faults = failed
            .iter()
            .filter(|result| result.cause.as_ref().is_none_or(|cause| causes.insert(cause)))
            .count();
        if faults == 0 {
            return Ok(shown?);
        }
        let repeats =
            if failed.len() > faults { format!(", in {} checks", failed.len()) } else { String::new() };
        Err(CliError::Failed(format!("found {}{repeats}", pluralize(faults, "fault"))))
    }
}

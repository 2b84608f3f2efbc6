//! Looks at an installation, and says how to mend what is wrong. It mends nothing itself.

mod broker;
mod clients;
mod computer;

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use clap::Args;
use lanyard_server::{Flags, Settings};
use serde_json::json;

use crate::admin;
use crate::failure::Failure;
use crate::output::{counted, inert, show_json};
use crate::terminal::{DIM, GREEN, RED, YELLOW, painted, show};

const EXAMPLES: &str = "\
Examples:
  lanyard doctor
  lanyard doctor --data-dir /var/lib/lanyard --json

It reads the same variables as `lanyard serve`. Gates are checked only with the admin secret.
The exit code is 1 if there is a fault.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub struct Arguments {
    /// Where the database is kept [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Ok,
    Skipped,
    Warning,
    Fault,
}

struct Finding {
    status: Status,
    detail: String,
    remedy: Option<String>,
}

/// Each finding is shown as it is made, since the next may wait on a keyring or a network.
struct Report {
    json: bool,
    findings: Vec<(String, Finding)>,
}

pub async fn run(Arguments { data_dir, json }: Arguments) -> Result<(), Failure> {
    let mut report = Report { json, findings: Vec::new() };
    let client = broker::reach(&mut report).await;
    let is_up = client.is_some();
    let admin = broker::sign_in(&mut report, client).await?;

    // Whether a server passes --insecure-http cannot be seen from here.
    match Settings::load(Flags { data_dir: data_dir.clone(), insecure_http: true, ..Flags::default() }) {
        Ok(settings) => computer::check(&mut report, settings, is_up).await?,
        Err(error) => report.add("settings", Finding::fault(error, "Correct that variable, or unset it")),
    }
    if let Some(admin) = &admin {
        broker::check_inside(&mut report, admin).await;
    }
    clients::check(&mut report, data_dir, admin.as_ref()).await;
    report.finish()
}

impl Finding {
    fn ok(detail: impl Display) -> Self {
        Self { status: Status::Ok, detail: detail.to_string(), remedy: None }
    }

    fn skipped(detail: impl Display) -> Self {
        Self { status: Status::Skipped, ..Self::ok(detail) }
    }

    fn warning(detail: impl Display, remedy: impl Display) -> Self {
        Self { status: Status::Warning, ..Self::fault(detail, remedy) }
    }

    fn fault(detail: impl Display, remedy: impl Display) -> Self {
        Self { status: Status::Fault, detail: detail.to_string(), remedy: Some(remedy.to_string()) }
    }

    /// From one of Lanyard's errors, whose last sentence is the next step.
    fn of_error(error: impl Display) -> Self {
        let text = error.to_string();
        let (detail, remedy) = text.rsplit_once(". ").unwrap_or((&text, "Mend that, and run this again"));
        Self::fault(detail, remedy)
    }

    fn show(&self, name: &str) -> io::Result<()> {
        let style = match self.status {
            Status::Ok => GREEN,
            Status::Skipped => DIM,
            Status::Warning => YELLOW,
            Status::Fault => RED,
        };
        let status = painted(style, format_args!("{:7}", self.status.word()));
        show(format_args!("{status}  {}: {}", inert(name), inert(&self.detail)))?;
        self.remedy.iter().try_for_each(|remedy| show(format_args!("{:7}  {}", "", inert(remedy))))
    }
}

impl Status {
    fn word(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Skipped => "skipped",
            Self::Warning => "warning",
            Self::Fault => "fault",
        }
    }
}

impl Report {
    fn add(&mut self, name: impl Display, finding: Finding) {
        if !self.json {
            // With nobody reading, the exit code still counts.
            let _ = finding.show(&name.to_string());
        }
        self.findings.push((name.to_string(), finding));
    }

    fn finish(self) -> Result<(), Failure> {
        let checks = self.findings.iter().map(|(name, Finding { status, detail, remedy })| {
            json!({ "name": name, "status": status.word(), "detail": detail, "remedy": remedy })
        });
        let shown =
            if self.json { show_json(json!({ "checks": checks.collect::<Vec<_>>() })) } else { Ok(()) };
        match self.findings.iter().filter(|(_, finding)| finding.status == Status::Fault).count() {
            0 => Ok(shown?),
            faults => Err(Failure::Failed(format!("found {}", counted(faults, "fault")))),
        }
    }
}

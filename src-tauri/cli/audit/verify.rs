//! `lanyard audit verify`: checks the hash chain of the audit trail, and of its archives.

use std::io;
use std::path::PathBuf;

use clap::Args;
use lanyard_api::AuditVerdict;
use serde_json::{Value, json};

use super::archive_chain::{self, CheckedArchive};
use crate::admin;
use crate::error::CliError;
use crate::output::{escape_controls, print_json};
use crate::terminal::{Progress, print_line};

#[derive(Args)]
pub(crate) struct Arguments {
    /// Also check this archive, and that it joins the others and the trail. Repeat it for each, in any order
    #[arg(long = "archive", value_name = "FILE", num_args = 1..)]
    archives: Vec<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(Arguments { archives, json }: Arguments) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let archives = archive_chain::check_each(&admin, archives).await?;
    let trail = {
        let _progress = Progress::start("Checking every event");
        admin.verify_audit().await?
    };
    let archive_fault = archive_chain::first_fault(&admin, &archives, &trail).await?;
    let fault = trail_fault(&trail).or(archive_fault.clone());
    let shown = match (json, &fault) {
        (true, _) => print_json(as_json(&trail, &archives, archive_fault)),
        (false, None) => print_intact(&trail, &archives),
        (false, Some(_)) => Ok(()),
    };
    // Checked before `shown`, since a closed pipe would exit with 0.
    fault.map_or(Ok(()), |fault| Err(CliError::Failed(fault)))?;
    Ok(shown?)
}

fn trail_fault(trail: &AuditVerdict) -> Option<String> {
    let fault = trail.first_fault.as_ref().map(|fault| format!(": {fault}")).unwrap_or_default();
    (!trail.intact).then(|| {
        format!(
            "the audit trail is broken{fault}. Events intact before it: {}. Keep a copy of the data folder, \
             and compare it with a backup",
            trail.verified
        )
    })
}

fn print_intact(trail: &AuditVerdict, archives: &[CheckedArchive]) -> io::Result<()> {
    let AuditVerdict { verified, hash, archived, .. } = trail;
    print_line(format_args!(
        "The audit trail is intact. Events: {verified}. Last hash: {}",
        escape_controls(hash)
    ))?;
    if *archived > 0 {
        let note =
            if archives.is_empty() { " They were not checked: pass their files with --archive." } else { "" };
        print_line(format_args!("Archived: the first {archived}.{note}"))?;
    }
    archives.iter().try_for_each(|CheckedArchive { file, verdict }| {
        let (file, first, last) =
            (escape_controls(file.display()), verdict.follows.number + 1, verdict.last.number);
        print_line(format_args!("{file} is intact, and joins the rest. Events: {first} to {last}."))
    })
}

fn as_json(trail: &AuditVerdict, archives: &[CheckedArchive], archive_fault: Option<String>) -> Value {
    let mut result = json!(AuditVerdict { intact: trail.intact && archive_fault.is_none(), ..trail.clone() });
    if let Some(fields) = result.as_object_mut().filter(|_| !archives.is_empty()) {
        let one = |CheckedArchive { file, verdict }: &CheckedArchive| {
            json!({
                "file": file.display().to_string(),
                "first": verdict.follows.number + 1,
                "last": verdict.last.number,
                "first_fault": verdict.first_fault,
            })
        };
        fields.insert("archives".into(), archives.iter().map(one).collect());
        fields.insert("archive_fault".into(), archive_fault.into());
    }
    result
}

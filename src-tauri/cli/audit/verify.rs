//! `lanyard audit verify`: checks the audit trail's hash chain.

use lanyard_api::AuditFault;
use serde_json::json;

use crate::admin;
use crate::error::CliError;
use crate::output::{escape_controls, print_json};
use crate::terminal::{Progress, print_line};

pub(crate) async fn run(json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let verdict = {
        let _progress = Progress::start("Checking every event");
        admin.verify_audit().await?
    };
    let shown = match (json, verdict.intact) {
        (true, _) => print_json(json!(verdict)),
        (false, true) => print_line(format_args!(
            "The audit trail is intact. Events: {}. Last hash: {}",
            verdict.verified,
            escape_controls(&verdict.hash)
        )),
        (false, false) => Ok(()),
    };
    // Checked before `shown`, since a closed pipe would exit with 0.
    if !verdict.intact {
        let fault = verdict.first_fault.map(|AuditFault { id, kind }| format!(": {id} is {kind}"));
        return Err(CliError::Failed(format!(
            "the audit trail is broken{}. Events intact before it: {}. Keep a copy of the data folder, \
             and compare it with a backup",
            fault.unwrap_or_default(),
            verdict.verified
        )));
    }
    Ok(shown?)
}

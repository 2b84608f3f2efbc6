use lanyard_api::AuditFault;
use serde_json::json;

use crate::admin;
use crate::failure::Failure;
use crate::output::{inert, show_json};
use crate::terminal::{Progress, show};

pub async fn run(json: bool) -> Result<(), Failure> {
    let admin = admin::connect().await?;
    let verdict = {
        let _progress = Progress::start("Checking every event");
        admin.verify_audit().await?
    };
    let shown = match (json, verdict.intact) {
        (true, _) => show_json(json!(verdict)),
        (false, true) => show(format_args!(
            "The audit trail is intact. Events: {}. Last hash: {}",
            verdict.verified,
            inert(&verdict.hash)
        )),
        (false, false) => Ok(()),
    };
    // A fault outranks a closed pipe, which would exit with 0.
    if !verdict.intact {
        let fault = verdict.first_fault.map(|AuditFault { id, kind }| format!(": {id} is {kind}"));
        return Err(Failure::Failed(format!(
            "the audit trail is broken{}. Events intact before it: {}. Keep a copy of the data folder, \
             and compare it with a backup",
            fault.unwrap_or_default(),
            verdict.verified
        )));
    }
    Ok(shown?)
}

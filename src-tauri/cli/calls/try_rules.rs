//! `lanyard calls try`: which recorded calls some rules would have refused.

use clap::Args;
use lanyard_api::{RecordGap, RuleTrial, TriedCall};

use super::wording;
use crate::error::{CliError, or_lacks};
use crate::output::{pluralize, print_json, print_table};
use crate::rules::{RuleFlags, eprint_rules};
use crate::terminal::eprint_line;
use crate::{admin, app, ids};

#[derive(Args)]
pub(crate) struct Arguments {
    /// Only the calls at this gate
    #[arg(long)]
    gate: Option<String>,
    /// Only those under this app, by its name or id
    #[arg(long)]
    app: Option<String>,
    /// Only those that this credential made or allowed
    #[arg(long, value_name = "ID")]
    credential: Option<String>,
    /// Go through the whole record [default: the latest 1000 calls]
    #[arg(long)]
    all: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    rules: RuleFlags,
}

pub(crate) async fn run(
    Arguments { gate, app, credential, all, json, rules }: Arguments,
) -> Result<(), CliError> {
    let rules = rules.read().await?;
    if rules.is_empty() {
        return Err(CliError::Usage(
            "give the rules to try, with --only, --never, --at-most or --rules".into(),
        ));
    }
    let admin = admin::connect().await?;
    let app_id = app::find_id(&admin, app.as_deref()).await?;
    let node_id = ids::credential_id(&admin, credential).await?;
    let mut trial = RuleTrial { rules, gate, app_id, node_id, after: None };
    let mut found = admin.try_rules(&trial).await.map_err(or_lacks("rules"))?;
    while all && found.next.is_some() {
        trial.after = found.next;
        let older = admin.try_rules(&trial).await?;
        (found.looked_at, found.passed) = (found.looked_at + older.looked_at, found.passed + older.passed);
        found.calls.extend(older.calls);
        found.next = older.next;
    }
    if json {
        return Ok(print_json(&found)?);
    }
    eprint_rules(&trial.rules);
    let row = |tried: &TriedCall| {
        let call = &tried.call;
        [call.id.clone(), wording::caller(call), call.gate.clone(), call.tool.clone(), answer(tried)]
    };
    let head = ["ID", "CALLER", "GATE", "TOOL", "WITH THESE RULES"];
    print_table(head, found.calls.iter().rev().map(row), "They would have refused none.")?;
    let unsure = found.calls.iter().filter(|tried| tried.doubt.is_some()).count();
    eprint_line(format_args!(
        "Of {}: {} refused, {} passed and {unsure} not certain. No rule is about the rest.",
        pluralize(found.looked_at as u64, "call"),
        found.calls.len() - unsure,
        found.passed
    ));
    if found.next.is_some() {
        eprint_line("There are older calls. Add --all to try those too.");
    }
    Ok(())
}

fn answer(TriedCall { violation, doubt, .. }: &TriedCall) -> String {
    let gap = doubt.as_ref().map(|gap| match gap.known() {
        Some(RecordGap::Cut) => "a value was cut".into(),
        Some(RecordGap::NotKept) => "its arguments were not kept".into(),
        None => gap.to_string(),
    });
    match (violation, gap) {
        (Some(violation), None) => format!("refused: {}", violation.cause),
        (Some(violation), Some(gap)) => format!("not certain, since {gap}: {}", violation.cause),
        (None, gap) => format!("not certain, since {}", gap.unwrap_or_default()),
    }
}

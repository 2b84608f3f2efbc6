//! `lanyard explain`: whether a credential could use a scope right now, and why. It needs no token and spends no use.

use std::io;

use clap::Args;
use lanyard_api::{Credential, Explanation, ExplanationQuestion, Lineage};
use lanyard_policy::Scope;

use crate::chain::kind_label;
use crate::error::CliError;
use crate::output::{print_columns, print_json};
use crate::{admin, revoke};

const EXAMPLES: &str = "\
Examples:
  lanyard explain ID read:data:orders
  lanyard explain ID edit:gate/files:write_file    As a call to that tool would be judged

`lanyard chain` shows the ids. Nothing is called, and no use is spent.
The exit code is 1 unless it would be allowed without asking a person.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    /// The credential's id
    id: String,
    /// The scope to ask about
    scope: Scope,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(Arguments { id, scope, json }: Arguments) -> Result<(), CliError> {
    let (admin, id) = (admin::connect().await?, id.trim());
    revoke::refuse_a_token(&admin, id, "lanyard inspect").await?;
    let lineage = match admin.show_credential(id).await {
        Err(error) if error.status() == Some(404) => {
            return Err(CliError::Failed("no credential has that id. `lanyard chain` shows them".into()));
        }
        outcome => outcome?,
    };
    let explanation = match admin.explain(&lineage.credential.id, &ExplanationQuestion { scope }).await {
        Err(error) if error.is_unsupported() => {
            let advice = "this broker is too old to answer that. Upgrade it, or use `lanyard inspect`";
            return Err(CliError::Failed(advice.into()));
        }
        outcome => outcome?,
    };
    let printed = if json { print_json(&explanation) } else { print_explanation(&explanation, &lineage) };
    // Checked before `printed`, since a closed pipe would exit with 0.
    if !explanation.allowed {
        return Err(CliError::Failed(format!("this would be {}", verdict(&explanation))));
    }
    Ok(printed?)
}

fn print_explanation(
    explanation: &Explanation,
    Lineage { credential, ancestry }: &Lineage,
) -> io::Result<()> {
    let label = |node: &Credential| format!("{} \"{}\"  id {}", kind_label(node), node.name, node.id);
    let mut rows = vec![("Credential", label(credential)), ("Answer", verdict(explanation))];
    rows.extend(explanation.approval_id.clone().map(|id| ("By approval", id)));
    if let Some(id) = &explanation.given_up_at {
        let node = ancestry.iter().chain([credential]).find(|node| node.id == *id);
        rows.push(("Given up at", node.map_or_else(|| format!("id {id}"), label)));
    }
    print_columns(rows.into_iter().map(|(label, value)| [label.into(), value]))
}

fn verdict(explanation: &Explanation) -> String {
    match explanation {
        Explanation { allowed: true, .. } => "allowed".into(),
        Explanation { would_ask: true, .. } => "held until a person answers".into(),
        Explanation { reason: Some(reason), .. } => format!("refused ({reason})"),
        Explanation { reason: None, .. } => "refused".into(),
    }
}

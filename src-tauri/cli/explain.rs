//! `lanyard explain`: whether a credential could use a scope right now, and why. It needs no token and spends no use.

use std::io;

use clap::Args;
use lanyard_api::{Credential, CredentialKind, Explanation, ExplanationQuestion, Lineage, RuleViolation};
use lanyard_policy::Scope;
use serde_json::value::RawValue;

use crate::chain::kind_label;
use crate::error::CliError;
use crate::output::{print_facts, print_json};
use crate::{admin, ids};

const EXAMPLES: &str = "\
Examples:
  lanyard explain ID read:data:orders
  lanyard explain ID edit:gate/files:write_file    As a call to that tool would be judged
  lanyard explain ID edit:gate/files:write_file --arguments '{\"path\": \"/etc/hosts\"}'

`lanyard chain` shows the ids. Nothing is called, and no use is spent.
The exit code is 1 unless it would be allowed without asking a person.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    /// The credential's id
    id: String,
    /// The scope to ask about
    scope: Scope,
    /// The call's arguments, as a JSON object, for rules to judge [default: list the rules]
    #[arg(long, value_name = "JSON", value_parser = json_object)]
    arguments: Option<Box<RawValue>>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(Arguments { id, scope, arguments, json }: Arguments) -> Result<(), CliError> {
    let (admin, id) = (admin::connect().await?, id.trim());
    ids::refuse_a_token(&admin, id, "lanyard inspect").await?;
    let lineage = match admin.show_credential(id).await {
        Err(error) if error.status() == Some(404) => {
            return Err(CliError::Failed("no credential has that id. `lanyard chain` shows them".into()));
        }
        outcome => outcome?,
    };
    let question = ExplanationQuestion { scope, arguments };
    let explanation = match admin.explain(&lineage.credential.id, &question).await {
        Err(error) if error.is_unsupported() => {
            let advice = "this broker is too old to answer that. Upgrade it, or use `lanyard inspect`";
            return Err(CliError::Failed(advice.into()));
        }
        outcome => outcome?,
    };
    let is_by_grant = match &explanation.approval_id {
        Some(id) => admin.show_credential(id).await?.credential.exact_kind() == CredentialKind::Grant,
        None => false,
    };
    let printed = if json {
        print_json(&explanation)
    } else {
        print_explanation(&explanation, &lineage, is_by_grant, question.arguments.is_some())
    };
    // Checked before `printed`, since a closed pipe would exit with 0.
    if !explanation.allowed {
        return Err(CliError::Failed(format!("this would be {}", verdict(&explanation))));
    }
    Ok(printed?)
}

fn print_explanation(
    explanation: &Explanation,
    Lineage { credential, ancestry }: &Lineage,
    is_by_grant: bool,
    has_arguments: bool,
) -> io::Result<()> {
    let label = |node: &Credential| format!("{} \"{}\"  id {}", kind_label(node), node.name, node.id);
    let label_of = |id: &String| {
        let node = ancestry.iter().chain([credential]).find(|node| node.id == *id);
        node.map_or_else(|| format!("id {id}"), label)
    };
    let is_open = explanation.allowed && !has_arguments && !explanation.rules.is_empty();
    let answer =
        if is_open { "allowed, if its arguments pass the rules".into() } else { verdict(explanation) };
    let mut rows = vec![("Credential", label(credential)), ("Answer", answer)];
    rows.extend(
        explanation.approval_id.clone().map(|id| (if is_by_grant { "By grant" } else { "By approval" }, id)),
    );
    rows.extend(explanation.given_up_at.as_ref().map(|id| ("Given up at", label_of(id))));
    match &explanation.violation {
        Some(RuleViolation { broken, cause, .. }) => rows.extend([
            ("Because", cause.clone()),
            ("Rule", broken.sentence.clone()),
            ("Added by", broken.node_id.as_ref().map_or_else(|| "the gate".into(), label_of)),
        ]),
        None => rows.extend(explanation.rules.iter().map(|rule| ("Rule", rule.sentence.clone()))),
    }
    print_facts(rows)
}

fn verdict(explanation: &Explanation) -> String {
    match explanation {
        Explanation { allowed: true, .. } => "allowed".into(),
        Explanation { would_ask: true, .. } => "held until a person answers".into(),
        Explanation { reason: Some(reason), .. } => format!("refused ({reason})"),
        Explanation { reason: None, .. } => "refused".into(),
    }
}

fn json_object(text: &str) -> Result<Box<RawValue>, &'static str> {
    let json = serde_json::from_str::<Box<RawValue>>(text).ok().filter(|json| json.get().starts_with('{'));
    json.ok_or("write a JSON object, such as {\"path\": \"/app/docs/plan.md\"}")
}

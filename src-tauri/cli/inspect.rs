//! `lanyard inspect`: what a token is, and where it would be accepted.

use std::io;

use clap::Args;
use lanyard_api::{CallVerdict, CredentialKind, GateVerdict, Inspection, Lineage, TokenKind, TokenQuestion};
use serde_json::json;

use crate::admin;
use crate::chain::{kind_label, print_tree};
use crate::error::CliError;
use crate::input::read_token;
use crate::output::{comma_list, print_columns, print_json, print_table};
use crate::terminal::print_line;

const EXAMPLES: &str = "\
Examples:
  lanyard inspect                Paste the token, unseen
  lanyard inspect < token.txt

The token may have line breaks in it, or other text around it. No use is spent.
The exit code is 1 if the token is no good anywhere.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(Arguments { json }: Arguments) -> Result<(), CliError> {
    // Read before signing in, since the command that pipes the token may itself be prompting for the admin secret.
    let token = read_token().await?;
    let inspection = admin::connect().await?.inspect(TokenQuestion { token }).await?;
    let fault = inspection.exact_fault.or(inspection.fault);
    let shown = if json { print_json(json!(inspection)) } else { describe(inspection) };
    match fault {
        Some(reason) => Err(CliError::Failed(format!("this token is refused: {reason}"))),
        None => Ok(shown?),
    }
}

fn describe(inspection: Inspection) -> io::Result<()> {
    let Inspection {
        kind, signature, issuer, claims, fault, exact_fault, revoke_as, credential, gates, ..
    } = inspection;
    let fault = exact_fault.or(fault);
    let node = credential.as_ref().map(|lineage| &lineage.credential).filter(|_| kind == TokenKind::Lanyard);
    let works_elsewhere = kind.is_any_of(&[TokenKind::Storage, TokenKind::AppSecret, TokenKind::AdminSecret])
        || node.is_some_and(|node| node.kind == CredentialKind::LaunchToken);
    let is_for_gates = !works_elsewhere || gates.iter().any(|gate| gate.read.refusal.is_none());
    let mut rows = vec![
        ["Kind".into(), node.map_or_else(|| kind.to_string().replace('_', " "), kind_label)],
        ["State".into(), fault.map_or_else(|| "live".into(), |reason| reason.to_string())],
        ["Signature".into(), signature.to_string()],
    ];
    rows.extend(issuer.map(|issuer| ["Issuer".into(), issuer]));
    rows.extend(revoke_as.map(|id| ["Id".into(), id]));
    print_columns(rows)?;

    if let Some(claims) =
        claims.as_ref().and_then(|claims| claims.as_object()).filter(|claims| !claims.is_empty())
    {
        print_line("")?;
        print_table(
            ["CLAIM", "VALUE"],
            claims.iter().map(|(name, value)| [name.clone(), value.to_string()]),
            "",
        )?;
    }
    if is_for_gates && !gates.is_empty() {
        print_line("")?;
        let row = |GateVerdict { gate, read, edit, would_ask }| {
            let edit = match (would_ask, edit.refusal) {
                (false, _) => verdict(edit),
                (true, Some(_)) => "if a person allows it".into(),
                (true, None) => format!("{}, and others if a person allows it", verdict(edit)),
            };
            [gate.to_string(), verdict(read), edit]
        };
        print_table(["GATE", "READ", "EDIT"], gates.into_iter().map(row), "")?;
    }
    if let Some(Lineage { credential, mut ancestry }) = credential {
        print_line("")?;
        ancestry.push(credential);
        print_tree(&ancestry, &[], "")?;
    }
    Ok(())
}

fn verdict(CallVerdict { tools, refusal }: CallVerdict) -> String {
    match refusal {
        Some(reason) => format!("refused ({reason})"),
        None if tools == ["*"] => "every tool".into(),
        None => comma_list(tools),
    }
}

//! `lanyard inspect`: what a token is, and where it would be accepted.

use std::io;

use clap::Args;
use lanyard_api::{
    CallVerdict, CredentialKind, CredentialState, GateVerdict, Inspection, Lineage, TokenKind, TokenQuestion,
};
use lanyard_client::RefusalTally;
use lanyard_policy::Reason;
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

The token may be escaped, and have line breaks in it or other text around it. Each token in
the text is described. No use is spent. The exit code is 1 if none of them is any good here.";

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
    let is_found = inspection.kind != TokenKind::Unknown;
    let shown = if json {
        print_json(json!(inspection))
    } else if is_found {
        describe_all(inspection)
    } else {
        Ok(())
    };
    match fault {
        Some(reason) if is_found => Err(CliError::Failed(format!("this token is refused: {reason}"))),
        Some(reason) => Err(CliError::Failed(format!(
            "no token found ({reason}). Nothing in the text is a token or secret that this broker knows"
        ))),
        None => Ok(shown?),
    }
}

fn describe_all(mut first: Inspection) -> io::Result<()> {
    let (others, left_out) = (std::mem::take(&mut first.others), first.left_out.unwrap_or(0));
    if others.is_empty() {
        return describe(first);
    }
    let total = 1 + others.len() + left_out;
    for (number, inspection) in (1..).zip([first].into_iter().chain(others)) {
        print_line(format_args!("Token {number} of {total}"))?;
        describe(inspection)?;
        print_line("")?;
    }
    if left_out > 0 {
        print_line(format_args!("{left_out} more are not described. Paste less of the text at a time."))?;
    }
    Ok(())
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
    let kind_name = match node {
        Some(node) => kind_label(node),
        None if kind == TokenKind::AdminSecret && credential.is_some() => "a person's secret".into(),
        None => kind.to_string().replace('_', " "),
    };
    let mut rows = vec![
        ["Kind".into(), kind_name],
        ["State".into(), fault.map_or_else(|| "live".into(), |reason| reason.to_string())],
        ["Signature".into(), signature.to_string()],
    ];
    if fault.is_some_and(|reason| reason != Reason::TokenPaused)
        && node.is_some_and(|node| node.state == CredentialState::Live)
    {
        rows.push(["Holder".into(), "still live, with a newer token".into()]);
    }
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
        let row = |GateVerdict { gate, read, edit, would_ask, .. }| {
            let edit = match (would_ask, edit.refusal) {
                (false, _) => verdict(edit),
                (true, Some(_)) => "if a person allows it".into(),
                (true, None) => format!("{}, and others if a person allows it", verdict(edit)),
            };
            [gate.to_string(), verdict(read), edit]
        };
        let rules = gates
            .iter()
            .flat_map(|at| at.rules.iter().map(|rule| [at.gate.to_string(), rule.sentence.clone()]));
        let rules = Vec::from_iter(rules);
        print_table(["GATE", "READ", "EDIT"], gates.into_iter().map(row), "")?;
        if !rules.is_empty() {
            print_line("")?;
            print_table(["GATE", "RULE"], rules, "")?;
        }
    }
    if let Some(Lineage { credential, mut ancestry }) = credential {
        print_line("")?;
        ancestry.push(credential);
        print_tree(&ancestry, &RefusalTally::default(), "")?;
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

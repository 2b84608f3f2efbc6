//! Prints credentials as a tree.

use std::collections::{HashMap, HashSet};
use std::io;

use lanyard_api::{AuditEvent, Credential, CredentialKind, CredentialState};
use lanyard_policy::Scope;

use crate::output::escape_controls;
use crate::terminal::{DIM, RED, print_line, styled};
use crate::time::time_left;

const MAX_REFUSALS_A_NODE: usize = 3;

struct TreePrinter<'a> {
    children: HashMap<&'a str, Vec<&'a Credential>>,
    refusals: HashMap<&'a str, Vec<String>>,
}

/// A credential whose parent is not among `credentials` is a root. `margin` starts every line.
pub(crate) fn print_tree(
    credentials: &[Credential],
    refusals: &[AuditEvent],
    margin: &str,
) -> io::Result<()> {
    let ids: HashSet<_> = credentials.iter().map(|node| node.id.as_str()).collect();
    let (mut tree, mut roots) =
        (TreePrinter { children: HashMap::new(), refusals: HashMap::new() }, Vec::new());
    for node in credentials {
        match node.parent_id.as_deref().filter(|parent| ids.contains(parent)) {
            Some(parent) => tree.children.entry(parent).or_default().push(node),
            None => roots.push(node),
        }
    }
    for facts in refusals.iter().map(|event| &event.record.facts) {
        let (Some(id), Some(scope), Some(reason)) =
            (&facts.node_id, &facts.scope, facts.exact_reason.or(facts.reason))
        else {
            continue;
        };
        let (lines, line) =
            (tree.refusals.entry(id).or_default(), format!("refused {} ({reason})", scope.join(" ")));
        if lines.len() < MAX_REFUSALS_A_NODE && !lines.contains(&line) {
            lines.push(line);
        }
    }
    roots.into_iter().try_for_each(|root| tree.show(root, margin, margin))
}

pub(crate) fn kind_label(node: &Credential) -> String {
    node.kind.to_string().replace('_', " ")
}

/// Its time left, or else its state.
pub(crate) fn state_label(node: &Credential) -> String {
    match node.expires_at {
        _ if node.paused == Some(true) => "paused".into(),
        Some(end) if node.state == CredentialState::Live => format!("{} left", time_left(end)),
        _ => node.state.to_string(),
    }
}

impl TreePrinter<'_> {
    fn show(&mut self, node: &Credential, lead: &str, indent: &str) -> io::Result<()> {
        let title =
            escape_controls(format_args!("{} \"{}\"  {}", kind_label(node), node.name, node.scope.join(" ")));
        print_line(format_args!(
            "{lead}{title}  {}  {}",
            state_label(node),
            styled(DIM, escape_controls(details(node)))
        ))?;

        let children = self.children.remove(node.id.as_str()).unwrap_or_default();
        let refusals = self.refusals.remove(node.id.as_str()).unwrap_or_default();
        let (first_refusal, branches) = (children.len(), children.len() + refusals.len());
        let stem = if branches > 0 { '│' } else { ' ' };
        for (verb, scopes) in [("narrowed to", &node.narrowed), ("dropped", &node.dropped)] {
            if !scopes.is_empty() {
                let scopes = escape_controls(scopes.iter().map(Scope::as_str).collect::<Vec<_>>().join(" "));
                print_line(format_args!("{indent}{stem}  {}", styled(DIM, format_args!("{verb} {scopes}"))))?;
            }
        }
        let branch =
            |index: usize| if index + 1 == branches { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        for (index, child) in children.into_iter().enumerate() {
            let (lead, deeper) = branch(index);
            self.show(child, &format!("{indent}{lead}"), &format!("{indent}{deeper}"))?;
        }
        for (index, refusal) in refusals.iter().enumerate() {
            print_line(format_args!(
                "{indent}{}{}",
                branch(first_refusal + index).0,
                styled(RED, escape_controls(refusal))
            ))?;
        }
        Ok(())
    }
}

/// Its use count, and the ids that `lanyard revoke` takes.
fn details(node: &Credential) -> String {
    let task = node.task_id.as_ref().filter(|_| node.kind == CredentialKind::Agent);
    let uses = node.max_uses.map(|limit| format!("used {} of {limit}", node.uses));
    let parts = [uses, task.map(|task| format!("task {task}")), Some(format!("id {}", node.id))];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}

//! The tree as text.

use std::collections::{HashMap, HashSet};
use std::io;

use lanyard_api::{AuditEvent, Credential, CredentialKind, CredentialState};
use lanyard_policy::Scope;

use crate::output::inert;
use crate::terminal::{DIM, RED, painted, show};
use crate::time::left_until;

const MAX_REFUSALS_A_NODE: usize = 3;

struct Tree<'a> {
    children: HashMap<&'a str, Vec<&'a Credential>>,
    refusals: HashMap<&'a str, Vec<String>>,
}

/// A credential whose parent is not among `credentials` is a root. `margin` starts every line.
pub fn show_tree(credentials: &[Credential], refusals: &[AuditEvent], margin: &str) -> io::Result<()> {
    let ids: HashSet<_> = credentials.iter().map(|node| node.id.as_str()).collect();
    let (mut tree, mut roots) = (Tree { children: HashMap::new(), refusals: HashMap::new() }, Vec::new());
    for node in credentials {
        match node.parent_id.as_deref().filter(|parent| ids.contains(parent)) {
            Some(parent) => tree.children.entry(parent).or_default().push(node),
            None => roots.push(node),
        }
    }
    for facts in refusals.iter().map(|event| &event.record.facts) {
        let (Some(id), Some(scope), Some(reason)) = (&facts.node_id, &facts.scope, facts.reason) else {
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

pub fn kind_of(node: &Credential) -> String {
    node.kind.to_string().replace('_', " ")
}

/// Its time left, or else its state.
pub fn standing(node: &Credential) -> String {
    match (node.state, node.expires_at) {
        (CredentialState::Live, Some(end)) => format!("{} left", left_until(end)),
        (state, _) => state.to_string(),
    }
}

impl Tree<'_> {
    fn show(&mut self, node: &Credential, lead: &str, indent: &str) -> io::Result<()> {
        let title = inert(format_args!("{} \"{}\"  {}", kind_of(node), node.name, node.scope.join(" ")));
        show(format_args!("{lead}{title}  {}  {}", standing(node), painted(DIM, inert(particulars(node)))))?;

        let children = self.children.remove(node.id.as_str()).unwrap_or_default();
        let refusals = self.refusals.remove(node.id.as_str()).unwrap_or_default();
        let (first_refusal, branches) = (children.len(), children.len() + refusals.len());
        let stem = if branches > 0 { '│' } else { ' ' };
        for (verb, scopes) in [("narrowed to", &node.narrowed), ("dropped", &node.dropped)] {
            if !scopes.is_empty() {
                let scopes = inert(scopes.iter().map(Scope::as_str).collect::<Vec<_>>().join(" "));
                show(format_args!("{indent}{stem}  {}", painted(DIM, format_args!("{verb} {scopes}"))))?;
            }
        }
        let twig =
            |index: usize| if index + 1 == branches { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        for (index, child) in children.into_iter().enumerate() {
            let (lead, deeper) = twig(index);
            self.show(child, &format!("{indent}{lead}"), &format!("{indent}{deeper}"))?;
        }
        for (index, refusal) in refusals.iter().enumerate() {
            show(format_args!("{indent}{}{}", twig(first_refusal + index).0, painted(RED, inert(refusal))))?;
        }
        Ok(())
    }
}

/// What `lanyard revoke` takes, and the uses.
fn particulars(node: &Credential) -> String {
    let task = node.task_id.as_ref().filter(|_| node.kind == CredentialKind::Agent);
    let uses = node.max_uses.map(|limit| format!("used {} of {limit}", node.uses));
    let parts = [uses, task.map(|task| format!("task {task}")), Some(format!("id {}", node.id))];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}

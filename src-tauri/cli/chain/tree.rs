//! Prints credentials as a tree.

use std::collections::{HashMap, HashSet};
use std::io;

use lanyard_api::{
    Credential, CredentialKind, CredentialState, EndedBy, EventType, OWNER_NAME, PersonRole, RunMode,
    RunReport,
};
use lanyard_client::{LikeRefusals, RefusalTally};
use lanyard_policy::Scope;

use crate::output::{comma_list, escape_controls};
use crate::terminal::{DIM, RED, print_line, styled};
use crate::time::time_left;

const MAX_REFUSALS_A_NODE: usize = 3;

struct TreePrinter<'a> {
    children: HashMap<&'a str, Vec<&'a Credential>>,
    refusals: &'a RefusalTally,
}

/// A credential whose parent is not among `credentials` is a root. `margin` starts every line.
pub(crate) fn print_tree(
    credentials: &[Credential],
    refusals: &RefusalTally,
    margin: &str,
) -> io::Result<()> {
    let ids: HashSet<_> = credentials.iter().map(|node| node.id.as_str()).collect();
    let (mut tree, mut roots) = (TreePrinter { children: HashMap::new(), refusals }, Vec::new());
    for node in credentials {
        match node.parent_id.as_deref().filter(|parent| ids.contains(parent)) {
            Some(parent) => tree.children.entry(parent).or_default().push(node),
            None => roots.push(node),
        }
    }
    roots.into_iter().try_for_each(|root| tree.show(root, margin, margin))
}

pub(crate) fn kind_label(node: &Credential) -> String {
    node.exact_kind().to_string().replace('_', " ")
}

/// Its scopes. A person has a role first, and scopes only as a member.
pub(crate) fn holds_label(node: &Credential) -> String {
    match node.role.filter(|_| node.exact_kind() == CredentialKind::Person) {
        Some(role) if role == PersonRole::Member => format!("{role}: {}", node.scope.join(" ")),
        Some(role) => role.to_string(),
        None => node.scope.join(" "),
    }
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
    fn refusal_lines(&self, node: &Credential) -> Vec<String> {
        let may_be_more = self.refusals.uncounted_until().is_some_and(|until| node.created_at <= until);
        let line = |LikeRefusals { reason, scope, count, is_partial, .. }: &LikeRefusals| {
            let asked = scope.as_ref().map(|scope| format!(" {}", scope.join(" "))).unwrap_or_default();
            let why = reason.map(|reason| format!(" ({reason})")).unwrap_or_default();
            match count {
                1 => format!("refused{asked}{why}"),
                _ if may_be_more || *is_partial => format!("refused{asked}{why}, at least {count} times"),
                _ => format!("refused{asked}{why}, {count} times"),
            }
        };
        let sorts = self.refusals.of(&node.id).into_iter().flat_map(|refusals| &refusals.sorts);
        sorts.take(MAX_REFUSALS_A_NODE).map(line).collect()
    }

    fn show(&mut self, node: &Credential, lead: &str, indent: &str) -> io::Result<()> {
        let title =
            escape_controls(format_args!("{} \"{}\"  {}", kind_label(node), node.name, holds_label(node)));
        print_line(format_args!(
            "{lead}{title}  {}  {}",
            state_label(node),
            styled(DIM, escape_controls(details(node)))
        ))?;

        let children = self.children.remove(node.id.as_str()).unwrap_or_default();
        let refusals = self.refusal_lines(node);
        let (first_refusal, branches) = (children.len(), children.len() + refusals.len());
        let stem = if branches > 0 { '│' } else { ' ' };
        for (verb, scopes) in [("narrowed to", &node.narrowed), ("dropped", &node.dropped)] {
            if !scopes.is_empty() {
                let scopes = escape_controls(scopes.iter().map(Scope::as_str).collect::<Vec<_>>().join(" "));
                print_line(format_args!("{indent}{stem}  {}", styled(DIM, format_args!("{verb} {scopes}"))))?;
            }
        }
        for key in &node.held_keys {
            let line =
                escape_controls(format_args!("holds the real key {key}, which revoking does not take back"));
            print_line(format_args!("{indent}{stem}  {line}"))?;
        }
        if let Some(run) = &node.run {
            print_line(format_args!("{indent}{stem}  {}", escape_controls(run_line(run))))?;
        }
        for rule in node.rules.iter() {
            print_line(format_args!(
                "{indent}{stem}  {}",
                styled(DIM, escape_controls(format_args!("rule: {rule}")))
            ))?;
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

fn run_line(RunReport { mode, refused_hosts, more_refused }: &RunReport) -> String {
    let mut line = match mode.known() {
        Some(RunMode::Proxy) => "proxied, by its own word".into(),
        Some(RunMode::Sandbox) => "sandboxed, by its own word".into(),
        None => format!("{mode}, by its own word"),
    };
    if !refused_hosts.is_empty() {
        line += &format!("; refused {}", comma_list(refused_hosts.iter().map(ToString::to_string)));
    }
    line + if *more_refused { " and more" } else { "" }
}

/// Its use count, what ended it, and the ids that `lanyard revoke` takes.
fn details(node: &Credential) -> String {
    let task = node.task_id.as_ref().filter(|_| node.kind == CredentialKind::Agent);
    let uses = node.max_uses.map(|limit| format!("used {} of {limit}", node.uses));
    let parts = [
        node.granted_to
            .as_ref()
            .filter(|_| node.exact_kind() == CredentialKind::Grant)
            .map(|id| format!("to {id}")),
        node.delegator_id.as_ref().map(|id| format!("delegated by {id}")),
        uses,
        node.ends_at
            .filter(|_| node.state == CredentialState::Live)
            .map(|end| format!("ends for good in {}", time_left(end))),
        node.ended_by.as_ref().map(cause),
        task.map(|task| format!("task {task}")),
        Some(format!("id {}", node.id)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}

fn cause(EndedBy { event_type, level, actor, .. }: &EndedBy) -> String {
    match (level, actor) {
        (Some(level), Some(actor)) if *event_type == EventType::TokenRevoked => {
            format!("by {actor} at the level {level}")
        }
        (_, Some(actor)) if actor != OWNER_NAME => format!("by {actor} with {}", event_type.name()),
        _ => format!("by {}", event_type.name()),
    }
}

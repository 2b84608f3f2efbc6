//! The tree as text.

use std::io;

use lanyard_client::api::{AuditEvent, Credential, CredentialKind, CredentialState};
use lanyard_policy::Scope;

use crate::terminal::show;

pub struct Chain {
    pub credentials: Vec<Credential>,
    pub refusals: Vec<AuditEvent>,
}

impl Chain {
    pub fn print(&self) -> io::Result<()> {
        self.children(None).try_for_each(|root| self.print_node(root, "  ", "  "))
    }

    fn print_node(&self, node: &Credential, lead: &str, indent: &str) -> io::Result<()> {
        let kind = node.kind.to_string().replace('_', " ");
        let state =
            if node.state == CredentialState::Live { String::new() } else { format!(" ({})", node.state) };
        show(format_args!("{lead}{kind} {:?}{state}  {}", node.name, node.scope.join(" ")))?;

        let children: Vec<_> = self.children(Some(&node.id)).collect();
        let is_own = |event: &&AuditEvent| event.record.facts.node_id.as_ref() == Some(&node.id);
        let refusals: Vec<_> = self
            .refusals
            .iter()
            .filter(is_own)
            .filter_map(|event| {
                let facts = &event.record.facts;
                Some(format!("refused {} ({})", facts.scope.as_ref()?.join(" "), facts.reason?))
            })
            .collect();
        let branches = children.len() + refusals.len();
        for (verb, scopes) in [("narrowed to", &node.narrowed), ("dropped", &node.dropped)] {
            if !scopes.is_empty() {
                let scopes: Vec<_> = scopes.iter().map(Scope::as_str).collect();
                show(format_args!(
                    "{indent}{} {verb} {}",
                    if branches > 0 { "│" } else { " " },
                    scopes.join(" ")
                ))?;
            }
        }
        let twig =
            |index: usize| if index + 1 == branches { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        for (index, child) in children.iter().enumerate() {
            let (lead, deeper) = twig(index);
            self.print_node(child, &format!("{indent}{lead}"), &format!("{indent}{deeper}"))?;
        }
        for (index, refusal) in refusals.iter().enumerate() {
            show(format_args!("{indent}{}{refusal}", twig(children.len() + index).0))?;
        }
        Ok(())
    }

    /// Sign-ins are left out: they are not steps in a chain.
    fn children<'a>(&'a self, parent: Option<&'a String>) -> impl Iterator<Item = &'a Credential> {
        self.credentials.iter().filter(move |node| {
            node.parent_id.as_ref() == parent
                && !matches!(node.kind, CredentialKind::AdminToken | CredentialKind::AppToken)
        })
    }
}

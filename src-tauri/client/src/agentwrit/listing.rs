//! The rebuilt tree, as Lanyard's API would list it.

use std::collections::HashSet;

use lanyard_api::{Credential, CredentialFilter, CredentialPage, CredentialState, Lineage, Order, Time};
use lanyard_policy::{Mode, Narrowing};

use super::node::RebuiltNode;
use super::tree::RebuiltTree;

impl RebuiltTree {
    pub(super) fn changed_since(&self, events: usize) -> impl Iterator<Item = Credential> {
        self.nodes.iter().filter(move |node| node.changed > events).map(|node| self.view(node))
    }

    pub(super) fn page(&self, filter: &CredentialFilter) -> CredentialPage {
        let (now, mut current) = (Time::now(), HashSet::new());
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if current.contains(&index) || node.may_last_until().is_none_or(|until| until > now) {
                current.extend([index].into_iter().chain(node.parent));
            }
        }
        let is = |wanted: &Option<String>, fact: &Option<String>| wanted.is_none() || wanted == fact;
        let matches = |(index, node): &(usize, &RebuiltNode)| {
            let Credential { kind, app_id, parent_id, agent_id, task_id, .. } = &node.credential;
            filter.current.is_none_or(|wanted| wanted == current.contains(index))
                && filter.kind.is_none_or(|wanted| *kind == wanted)
                && filter.state.is_none_or(|wanted| node.state(now) == wanted)
                && is(&filter.app_id, app_id)
                && is(&filter.parent_id, parent_id)
                && is(&filter.agent_id, agent_id)
                && is(&filter.task_id, task_id)
        };
        let mut found: Vec<_> = self.nodes.iter().enumerate().filter(matches).collect();
        let (total, is_descending) = (found.len() as u64, filter.order == Some(Order::Desc));
        if is_descending {
            found.reverse();
        }
        if let Some(after) = filter.after {
            found.retain(
                |&(index, _)| if is_descending { (index as i64) < after } else { index as i64 > after },
            );
        }
        let limit = filter.limit.unwrap_or(100) as usize;
        let has_more = found.len() > limit;
        found.truncate(limit);
        let next = found.last().filter(|_| has_more).map(|&(index, _)| index as i64);
        CredentialPage { credentials: found.iter().map(|(_, node)| self.view(node)).collect(), total, next }
    }

    pub(super) fn lineage(&self, id: &str) -> Option<Lineage> {
        let node = self.nodes.iter().find(|node| node.credential.id == id)?;
        let mut ancestry: Vec<_> = self.above(node).map(|node| self.view(node)).collect();
        ancestry.reverse();
        Some(Lineage { credential: self.view(node), ancestry })
    }

    fn view(&self, node: &RebuiltNode) -> Credential {
        let narrowing = |parent: &RebuiltNode| {
            Narrowing::between(&parent.credential.scope, &node.credential.scope, Mode::Production)
        };
        let Narrowing { narrowed, dropped } = self.above(node).next().map(narrowing).unwrap_or_default();
        let state = node.state(Time::now());
        let expired_at = node.may_last_until().filter(|_| state == CredentialState::Expired);
        Credential {
            narrowed,
            dropped,
            state,
            doubt: node.credential.doubt.clone().filter(|_| state == CredentialState::Live),
            ended_at: node.credential.ended_at.or(expired_at),
            ..node.credential.clone()
        }
    }
}

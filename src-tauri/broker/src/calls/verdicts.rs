//! What each gate would make of a token, without a call being made.

use std::collections::BTreeSet;

use lanyard_api::{CallVerdict, GateVerdict};
use lanyard_policy::{Gate, Reason, Scope, covers};

use super::authorize::{Calls, Showing};
use super::rule::EditCall;
use crate::identity::PresentedToken;
use crate::model::{Node, Snapshot};

const ROUTE: &str = "/v1/inspect";

impl Calls {
    pub(crate) async fn gate_verdicts(
        &self,
        token: &str,
        node: Option<&Node>,
        at: &Snapshot,
    ) -> Vec<GateVerdict> {
        let records = &at.state.records;
        let named = node
            .iter()
            .flat_map(|node| node.scopes.iter())
            .filter_map(|scope| scope.parts()[1].strip_prefix("gate/"));
        let mut gates: BTreeSet<Gate> = records
            .gates
            .keys()
            .map(String::as_str)
            .chain(named)
            .filter_map(|name| name.parse().ok())
            .collect();
        gates.extend(records.issuers.values().flat_map(|issuer| issuer.gates.clone()));

        let mut verdicts = Vec::new();
        for gate in gates {
            let shown = self.identifier.identify(token, &gate, ROUTE).await;
            verdicts.push(self.gate_verdict(gate, shown, at));
        }
        verdicts
    }

    fn gate_verdict(&self, gate: Gate, shown: PresentedToken, at: &Snapshot) -> GateVerdict {
        let whole = gate.call_scopes("*");
        let tools = |whole: &Scope| -> Vec<String> {
            match &shown {
                PresentedToken::Credential(node)
                    if !node.scopes.iter().any(|held| covers(held, whole, self.store.config().mode)) =>
                {
                    let own = node
                        .scopes
                        .iter()
                        .filter(|held| gate.is_named_in(held) && held.parts()[0] == whole.parts()[0]);
                    own.map(|held| held.parts()[2].into()).collect()
                }
                PresentedToken::Outside { claims, .. } if !claims.say_edit() => Vec::new(),
                PresentedToken::Invalid { .. } | PresentedToken::Unknown(_) => Vec::new(),
                _ => vec!["*".into()],
            }
        };
        let (mut read, edit) = (tools(&whole.read), tools(&whole.edit));
        if read != ["*"] {
            read.extend(edit.iter().filter(|tool| !read.contains(tool)).cloned().collect::<Vec<_>>());
        }
        let read_refusal = shown.fault().or(read.is_empty().then_some(Reason::InsufficientScope));
        let edit_refusal = match edit.first() {
            None => shown.fault().or(Some(Reason::NoEditScope)),
            Some(tool) => {
                let scope = gate.call_scopes(tool).edit;
                let call = EditCall {
                    showing: Showing::of(gate.clone(), ROUTE, vec![shown]),
                    scope,
                    gate: None,
                    approval: None,
                };
                call.judge(self.store.config(), self.store.keys(), at)
                    .err()
                    .map(|refusal| refusal.exact_reason())
            }
        };
        GateVerdict {
            gate,
            read: CallVerdict { tools: read, refusal: read_refusal },
            edit: CallVerdict { tools: edit, refusal: edit_refusal },
        }
    }
}

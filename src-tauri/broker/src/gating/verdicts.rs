//! What each gate would make of a token, without a call being made.

use std::collections::BTreeSet;

use lanyard_api::{CallVerdict, GateVerdict};
use lanyard_policy::{Gate, OutsideClaims, Reason, Scope, covers};

use super::calls::Showing;
use super::rule::EditCall;
use super::shown::Shown;
use crate::Broker;
use crate::broker::Snapshot;
use crate::node::Node;

const ROUTE: &str = "/v1/inspect";

impl Broker {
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
        gates.extend(records.issuers.values().flat_map(|issuer| issuer.definition.gates.clone()));

        let mut verdicts = Vec::new();
        for gate in gates {
            let shown = self.identify(token, &gate, ROUTE).await;
            verdicts.push(self.gate_verdict(gate, shown, at));
        }
        verdicts
    }

    /// The identity provider that signed `jwt`, and what is wrong with the token even so.
    pub(crate) async fn signer_of(&self, jwt: &str, at: &Snapshot) -> Option<(String, Option<Reason>)> {
        let claims: OutsideClaims = jsonwebtoken::dangerous::insecure_decode_claims(jwt).ok()?;
        for (name, issuer) in &at.state.records.issuers {
            if issuer.signed(jwt, true, at.now).await == Ok(true) {
                let shown = Shown::Outside { claims, issuer: Some((name.clone(), issuer.clone())) };
                let fault =
                    shown.again(&self.core, &at.state, at.now, issuer.definition.gates.first()?).fault();
                return Some((name.clone(), fault));
            }
        }
        None
    }

    fn gate_verdict(&self, gate: Gate, shown: Shown, at: &Snapshot) -> GateVerdict {
        let whole = gate.call_scopes("*");
        let tools = |whole: &Scope| -> Vec<String> {
            match &shown {
                Shown::Credential(node)
                    if !node.scopes.iter().any(|held| covers(held, whole, self.core.config.mode)) =>
                {
                    let own = node
                        .scopes
                        .iter()
                        .filter(|held| gate.is_named_in(held) && held.parts()[0] == whole.parts()[0]);
                    own.map(|held| held.parts()[2].into()).collect()
                }
                Shown::Outside { claims, .. } if !claims.say_edit() => Vec::new(),
                Shown::Void { .. } | Shown::Unknown(_) => Vec::new(),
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
                call.judge(&self.core, &at.state, at.now).err().map(|refusal| refusal.exact_reason())
            }
        };
        GateVerdict {
            gate,
            read: CallVerdict { tools: read, refusal: read_refusal },
            edit: CallVerdict { tools: edit, refusal: edit_refusal },
        }
    }
}

//! What the proxy of `lanyard run` asks of the broker: tokens of its own, its gates, and a record of refused hosts.

use std::net::Ipv6Addr;
use std::sync::Arc;

use lanyard_api::{AccessToken, EventType, GateKind, NewRunToken, RefusedHost, Run, RunGate, Secret};
use lanyard_policy::{Gate, Reason, ScopeSet};

use crate::commit::{Draft, Store};
use crate::identity::{Verified, Verifier, check_token_size};
use crate::model::{
    AuditEntry, Node, Records, Refusal, Role, SECRET_REFERENCE_START, Snapshot, Tree, withhold_secret,
};

const MAX_HOST_BYTES: usize = 253;
/// Stands for a host's name that holds a secret, which is one way to smuggle a secret out.
const WITHHELD_HOST: &str = "(withheld)";

/// Operations of a run that has a proxy.
pub struct RunOperations {
    pub(crate) store: Store,
    pub(crate) verifier: Verifier,
}

impl RunOperations {
    /// Makes a child of the run's agent that counts as that agent at gates, and is renewed apart from it.
    pub async fn create_run_token(
        &self,
        caller: &Verified,
        new: NewRunToken,
    ) -> Result<AccessToken, Refusal> {
        caller.commit(&self.store, move |draft, caller| create_run_token(draft, caller, new.gate)).await
    }

    /// The state of the run that `token` belongs to, with `ports` left for the server to fill in. A proxy asks often,
    /// so a pause or an end is not audited.
    pub fn run(&self, token: Option<&Secret>, route: &str) -> Result<Run, Refusal> {
        let (token, at) = (token.map_or("", Secret::expose), self.store.snapshot());
        check_token_size(token)?;
        let refusal = match self.verifier.verify(token, route, &at) {
            Ok((caller, _)) => {
                let agent = agent_of(&caller, &at.state.tree).map_err(|it| self.store.audit_refusal(it))?;
                return Ok(describe(agent, usable_gates(&caller.node().scopes, &at.state.records), false));
            }
            Err(refusal) => refusal,
        };
        match agent_of_refused(&refusal, &at) {
            Some(agent) if refusal.reason == Reason::TokenPaused => Ok(describe(agent, Vec::new(), true)),
            Some(_) => Err(Refusal { entry: None, ..refusal }),
            None => Err(self.store.audit_refusal(refusal)),
        }
    }

    /// Notes on the run's agent, and in the audit trail, that its proxy refused a host.
    pub async fn report_refused_host(&self, caller: &Verified, host: RefusedHost) -> Result<(), Refusal> {
        let at = self.store.snapshot();
        let agent = agent_of(caller, &at.state.tree).map_err(|refusal| self.store.audit_refusal(refusal))?;
        let host = checked_host(host, &at.state.records)?;
        let detail = format!("the run {} refused the host {host}, where it may use no gate", agent.name);
        let entry = AuditEntry::new(EventType::HostRefused, &detail).about(agent).target(&host.to_string());
        // As a refusal, it counts against the limit on how many of one agent's are written.
        self.store.audit_refusal(Refusal::new(Reason::HostRefused, detail).audited(entry));
        if agent.run.as_ref().and_then(|run| run.after_refusing(&host)).is_none() {
            return Ok(());
        }
        let noting = caller.commit(&self.store, move |draft, caller| {
            let agent = agent_of(caller, draft.tree())?;
            if let Some(run) = agent.run.as_ref().and_then(|run| run.after_refusing(&host)) {
                draft.put(Node { run: Some(run.into()), ..Node::clone(agent) });
            }
            Ok(())
        });
        noting.await
    }
}

/// Checks that a run token fits inside the token that asks for it.
fn create_run_token(
    draft: &mut Draft<'_>,
    caller: &Verified,
    gate: Option<Gate>,
) -> Result<AccessToken, Refusal> {
    let agent = agent_of(caller, draft.tree())?.clone();
    let held = &caller.node().scopes;
    let (name, scopes) = match &gate {
        None => ("Proxy".into(), held.clone()),
        Some(gate) => {
            let scopes: Vec<_> = held.iter().filter(|scope| gate.is_named_in(scope)).cloned().collect();
            let scopes = ScopeSet::try_from(scopes).map_err(|_| {
                refuse(caller, format!("this run has no scope at the gate {gate}"))
                    .hint("Ask your person to start it again with a --scope that names the gate")
            })?;
            (format!("Bridge: {gate}"), scopes)
        }
    };
    let lifetime = agent.token.as_ref().map_or(0, |token| token.lifetime);
    let node = Node::new(Role::RunToken, name, scopes, draft.now)?.under(&agent);
    let issued = draft.issue(Node { holder: agent.holder.clone(), ..node }, lifetime)?;
    let detail = format!(
        "the run {} took the token {} for its {}",
        agent.name,
        issued.claims.jti,
        match &gate {
            None => "proxy".into(),
            Some(gate) => format!("bridge to {gate}"),
        }
    );
    draft.record(AuditEntry::new(EventType::TokenIssued, detail).making(&issued.node));
    Ok(issued.token)
}

/// The agent of the run that the caller is, or is a run token of.
fn agent_of<'a>(caller: &'a Verified, tree: &'a Tree) -> Result<&'a Arc<Node>, Refusal> {
    let node = caller.node();
    Some(tree.run_agent(node).unwrap_or(node)).filter(|agent| agent.run.is_some()).ok_or_else(|| {
        refuse(caller, "this token does not belong to a run with a proxy".into())
            .hint("Start the command with `lanyard run --proxy`")
    })
}

/// The agent of the run token that was refused, if it was one.
fn agent_of_refused<'a>(refusal: &Refusal, at: &'a Snapshot) -> Option<&'a Arc<Node>> {
    let id = refusal.entry.clone()?.into_facts().node_id?;
    at.state.tree.run_agent(at.state.tree.get(&id)?)
}

fn refuse(caller: &Verified, detail: String) -> Refusal {
    let entry = AuditEntry::new(EventType::ScopeViolation, &detail).about(caller.node());
    Refusal::new(Reason::InsufficientScope, detail).audited(entry.resource(caller.route()))
}

fn describe(agent: &Node, gates: Vec<RunGate>, paused: bool) -> Run {
    Run {
        agent_id: agent.subject().unwrap_or_default(),
        paused,
        ends_at: agent.ends_at,
        gates,
        ports: Vec::new(),
    }
}

fn usable_gates(scopes: &ScopeSet, records: &Records) -> Vec<RunGate> {
    let mut names: Vec<_> = scopes.iter().filter_map(|scope| Some(scope.as_call()?.0)).collect();
    names.sort();
    names.dedup();
    let usable = |name: Gate| {
        let definition = records.definition_of(&name)?;
        let url = definition.url.as_deref().filter(|_| definition.kind == GateKind::Http);
        // A query is where a URL usually holds its key.
        let url = url.and_then(|url| url.split(['?', '#']).next());
        let url =
            url.filter(|url| !url.contains(SECRET_REFERENCE_START) && records.mask_secrets(url) == *url);
        Some(RunGate {
            name,
            url: url.map(Into::into),
            placeholders: definition.placeholders.clone().unwrap_or_default(),
            is_local: definition.command.is_some(),
        })
    };
    names.into_iter().filter_map(usable).collect()
}

fn checked_host(RefusedHost { host, port }: RefusedHost, records: &Records) -> Result<RefusedHost, Refusal> {
    let host = host.trim_matches(['[', ']']);
    let is_name = (1..=MAX_HOST_BYTES).contains(&host.len())
        && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
    if !is_name && host.parse::<Ipv6Addr>().is_err() {
        return Err(Refusal::invalid("host must be a host's name or an IP address, with no scheme or port"));
    }
    let holds_a_secret = withhold_secret(host) != host || records.mask_secrets(host) != host;
    Ok(RefusedHost {
        host: if holds_a_secret { WITHHELD_HOST.into() } else { host.to_ascii_lowercase() },
        port,
    })
}

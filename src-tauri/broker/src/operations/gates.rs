//! Saves and removes gates, and ends what was granted at a gate that is no longer the same.

use std::sync::Arc;

use lanyard_api::{
    EventType, GateDefinition, GateKind, GateRemoval, IssuerDefinition, OAuthClient, Protocol, SaveCondition,
    Sessions,
};
use lanyard_policy::{Gate, Reason};

use super::gate_validation::check_gate;
use super::preview::preview;
use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Manage, Read, Revoke};
use crate::model::{
    AuditEntry, Edge, GateRecord, RecordKind, Refusal, Selector, State, Subtree, VaultRecord, check_version,
};
use crate::vault::random;

/// Operations on gates.
pub struct GateOperations {
    pub(crate) store: Store,
}

impl GateOperations {
    /// The name of every gate, or for a member of each that they may use.
    pub fn gate_names(&self, caller: &Allowed<Manage>) -> Vec<Gate> {
        let (state, mode) = (self.store.snapshot().state, self.store.config().mode);
        let names = state.records.gates.keys().filter_map(|name| name.parse().ok());
        names.filter(|gate| state.tree.may_use(caller.subtree(), gate, mode)).collect()
    }

    /// Defines a gate, or replaces its definition. An approval was given for one upstream, so it ends if that changes.
    pub async fn save_gate(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Gate,
        mut definition: GateDefinition,
        condition: SaveCondition,
    ) -> Result<(), Refusal> {
        check_gate(&definition)?;
        if definition.command.is_some() && !is_from_loopback {
            let detail = "a gate with a command can be defined only from the broker's own computer";
            let refusal = Refusal::new(Reason::NotLoopback, detail).hint("Run `lanyard gate add` there");
            let entry = AuditEntry::new(EventType::GateSaved, detail).target(name.as_str());
            return Err(caller.refused(&self.store, refusal.audited(entry)));
        }
        let new_generation = u64::from_be_bytes(*random()?);
        let saving = caller.commit(&self.store, move |draft, _| {
            let before = draft.state().records.gates.get(name.as_str()).cloned();
            check_version(&condition, "gate", before.as_ref().map(|before| before.version()).as_deref())?;
            keep_left_out(&mut definition, before.as_ref().map(|before| &before.definition));
            let mut detail = format!("{} saved the {} gate {name}", draft.who(), definition.kind);
            if definition.trust_unsigned {
                detail.push_str(", which trusts unsigned tokens");
            }
            let rules_before = before.as_ref().and_then(|before| before.definition.rules.as_ref());
            detail += &draft.state().records.rules_change(rules_before, definition.rules.as_ref());
            let keeps_approvals =
                before.as_ref().is_some_and(|before| has_same_upstream(&before.definition, &definition))
                    || draft.tree().with_edge(Edge::AtGate(&name)).all(|node| !node.is_approval());
            let record = saved_record(definition, before.as_deref(), new_generation);
            draft.put_record(name.as_str(), VaultRecord::Gate(record.into()))?;
            let event = AuditEntry::new(EventType::GateSaved, detail).target(name.as_str());
            if keeps_approvals {
                draft.record(event);
                return Ok(None);
            }
            draft.revoke(Selector::ApprovalsAt(name), event).map(Some)
        });
        if let Some(revoking) = saving.await? {
            self.store.count(revoking).await?;
        }
        Ok(())
    }

    /// What [`Self::remove_gate`] would end.
    pub async fn preview_gate_removal(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateRemoval, Refusal> {
        let at = self.store.snapshot();
        let issuers = trusted_at(&at.state, name)?.into_iter().map(|(name, _)| name).collect();
        Ok(GateRemoval {
            credentials: preview(Selector::Gate(name.clone()).into(), at, &Subtree::Whole).await?,
            issuers,
        })
    }

    /// Also ends the gate's edit tokens, approvals and trust, so that a later gate of this name inherits none.
    pub async fn remove_gate(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        let revoking = caller.take_away(&self.store, move |draft, _| {
            for (issuer, definition) in trusted_at(draft.state(), &name)? {
                distrust(draft, &issuer, &definition, &name)?;
            }
            draft.remove_record(RecordKind::Gate, name.as_str())?;
            let event =
                AuditEntry::new(EventType::GateRemoved, format!("{} removed the gate {name}", draft.who()));
            draft.revoke(Selector::Gate(name.clone()), event.target(name.as_str()))
        });
        self.store.count(revoking.await?).await.map(drop)
    }
}

/// `new_generation` is for a gate that did not exist `before`.
fn saved_record(definition: GateDefinition, before: Option<&GateRecord>, new_generation: u64) -> GateRecord {
    // Tokens are for one server and one client, so they go nowhere else.
    let signed_in = before.filter(|before| {
        before.definition.url == definition.url && before.definition.oauth == definition.oauth
    });
    let pins = before.and_then(|before| before.pins.clone()).unwrap_or_default();
    let reviewed = definition.read_only.as_deref().filter(|_| definition.kind == GateKind::Mcp);
    GateRecord {
        needs_review: before.is_some_and(|before| awaits_review(before, &definition)),
        generation: before.map_or(new_generation, |before| before.generation),
        sign_in: signed_in.and_then(|before| before.sign_in.clone()),
        pins: reviewed.map(|read_only| pins.after_save(read_only)),
        definition,
    }
}

/// The identity providers that are trusted at a gate, which must be defined.
fn trusted_at(state: &State, gate: &Gate) -> Result<Vec<(String, Arc<IssuerDefinition>)>, Refusal> {
    if !state.records.gates.contains_key(gate.as_str()) {
        return Err(RecordKind::Gate.not_found());
    }
    Ok(state.records.issuers.clone().into_iter().filter(|(_, issuer)| issuer.gates.contains(gate)).collect())
}

/// An identity provider that is left with no gate is removed.
fn distrust(
    draft: &mut Draft<'_>,
    name: &str,
    issuer: &IssuerDefinition,
    gate: &Gate,
) -> Result<(), Refusal> {
    let gates: Vec<Gate> = issuer.gates.iter().filter(|other| *other != gate).cloned().collect();
    let entry = if gates.is_empty() {
        draft.remove_record(RecordKind::Issuer, name)?;
        AuditEntry::new(
            EventType::IssuerRemoved,
            format!("the identity provider {name} was removed with its only gate, {gate}"),
        )
    } else {
        draft.put_record(name, VaultRecord::Issuer(IssuerDefinition { gates, ..issuer.clone() }.into()))?;
        AuditEntry::new(
            EventType::IssuerSaved,
            format!("the identity provider {name} is no longer trusted at the removed gate {gate}"),
        )
    };
    draft.record(entry.target(name));
    Ok(())
}

/// An MCP gate that is given another server and no read-only tools has not been reviewed. It stays so through other
/// changes, until it is saved as it is or with some tools.
fn awaits_review(before: &GateRecord, after: &GateDefinition) -> bool {
    let was_waiting = before.needs_review && before.definition.read_only == after.read_only;
    after.kind == GateKind::Mcp
        && after.read_only.as_ref().is_some_and(Vec::is_empty)
        && (!before.definition.has_same_server(after) || was_waiting && before.definition != *after)
}

/// Whether calls go to the same place, in the same way. A field that is not named here counts as a change.
fn has_same_upstream(before: &GateDefinition, after: &GateDefinition) -> bool {
    let GateDefinition {
        read_only,
        ask,
        trust_unsigned,
        timeout,
        calls_per_minute,
        keep_requests,
        record_arguments,
        sampling,
        unknown_methods,
        patterns,
        not_secret,
        rules,
        probe,
        placeholders,
        ..
    } = before.clone();
    *before
        == GateDefinition {
            read_only,
            ask,
            trust_unsigned,
            timeout,
            calls_per_minute,
            keep_requests,
            record_arguments,
            sampling,
            unknown_methods,
            patterns,
            not_secret,
            rules,
            probe,
            placeholders,
            ..after.clone()
        }
}

/// Keeps the stored value of each field that `new` leaves out, since an older client saves a whole definition without
/// them. A field that then has its default value is unset.
fn keep_left_out(new: &mut GateDefinition, stored: Option<&GateDefinition>) {
    new.calls_per_minute =
        new.calls_per_minute.or_else(|| stored?.calls_per_minute).filter(|&limit| limit > 0);
    new.keep_requests = new.keep_requests.or_else(|| stored?.keep_requests).filter(|&seconds| seconds > 0);
    new.record_arguments =
        new.record_arguments.or_else(|| stored?.record_arguments).filter(|&records| !records);
    new.token_routes =
        new.token_routes.take().or_else(|| stored?.token_routes.clone()).filter(|list| !list.is_empty());
    new.sessions = new.sessions.or_else(|| stored?.sessions).filter(|it| *it == Sessions::Own);
    new.speaks = new.speaks.or_else(|| stored?.speaks).filter(|it| *it != Protocol::Http);
    new.sampling = new.sampling.or_else(|| stored?.sampling).filter(|&is_on| is_on);
    new.unknown_methods = new.unknown_methods.or_else(|| stored?.unknown_methods).filter(|&is_on| !is_on);
    new.patterns = new.patterns.or_else(|| stored?.patterns).filter(|&is_on| !is_on);
    new.folders = new.folders.take().or_else(|| stored?.folders.clone()).filter(|list| !list.is_empty());
    new.inherit = new.inherit.take().or_else(|| stored?.inherit.clone()).filter(|list| !list.is_empty());
    new.not_secret =
        new.not_secret.take().or_else(|| stored?.not_secret.clone()).filter(|list| !list.is_empty());
    new.rules = new.rules.take().or_else(|| stored?.rules.clone()).filter(|rules| !rules.is_empty());
    // A route means nothing to an MCP server, nor a tool to an API.
    let same_kind = stored.filter(|stored| stored.kind == new.kind);
    new.placeholders =
        new.placeholders.take().or_else(|| same_kind?.placeholders.clone()).filter(|list| !list.is_empty());
    new.probe =
        new.probe.take().or_else(|| same_kind?.probe.clone()).filter(|probe| !probe.trim().is_empty());
    // A client's secret is for one provider, so it does not follow the gate to another URL.
    let same_url = stored.filter(|stored| stored.url == new.url);
    new.oauth =
        new.oauth.take().or_else(|| same_url?.oauth.clone()).filter(|it| *it != OAuthClient::default());
}

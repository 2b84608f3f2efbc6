//! Decides about a mutating call, and spends a use on it.

use std::sync::Arc;

use lanyard_api::{CallOutcome, CredentialState, EventType, Facts};
use lanyard_policy::{Context, Findings, Reason, Scope, ScopeSet, SimilarCalls, Target, Violation};

use super::caller::{Caller, PresentedTokens};
use super::gate_config::{GateConfig, stale_call};
use super::permit::AllowedCall;
use super::request::GateRequest;
use super::rules::{RulesInPlay, refusal_for};
use super::verdict::{Grounds, Verdict, is_switch_on_for, policy_context, timed_approval_scopes};
use crate::commit::Draft;
use crate::identity::PresentedToken;
use crate::model::{AuditEntry, Config, Node, NodeId, Refusal, Snapshot, call_id};
use crate::vault::{Digest, Keys};

/// How much of a redacted name an approval keeps, so that its scope stays within the limit.
const REDACTED_NAME_BYTES: usize = 48;

/// A mutating call. It owns its data, since it is decided again on the writer thread.
#[derive(Clone)]
pub(crate) struct EditCall {
    pub presented: PresentedTokens,
    /// The gate as the request was prepared from it. An edit check has none.
    pub gate: Option<GateConfig>,
    /// What is judged.
    tool: String,
    scopes: ScopeSet,
    /// How its arguments fare under the rules. Until they are checked, any rule refuses it.
    pub findings: Arc<Findings>,
    /// The scope for messages and the audit trail, with secrets redacted from the tool's name.
    pub redacted_scope: Scope,
    /// What an approval of this call holds. See [`approved_tool_name`].
    pub approval_scopes: ScopeSet,
    /// Stands for the exact call, at a gate that keeps requests.
    pub digest: Option<Digest>,
    /// The request that it made or joined.
    pub request_id: Option<String>,
    /// What a person is offered, if one is asked.
    pub similar: Option<SimilarCalls>,
}

impl EditCall {
    pub(crate) fn at_gate(
        caller: &Caller,
        gate: &GateConfig,
        request: &impl GateRequest,
        keys: &Keys,
    ) -> Self {
        let tool = request.target().tool();
        let redacted = request.redact(&tool);
        let scope = |tool: &str| gate.name.call_scopes(tool).edit;
        Self {
            presented: caller.presented.clone(),
            gate: Some(gate.clone()),
            scopes: scope(&tool).into(),
            redacted_scope: scope(&redacted),
            approval_scopes: scope(&approved_tool_name(&tool, &redacted, keys)).into(),
            tool,
            findings: Arc::default(),
            digest: None,
            request_id: None,
            similar: None,
        }
    }

    pub(crate) fn for_check(presented: PresentedTokens, scope: Scope) -> Self {
        let [_, _, tool] = scope.parts();
        let scopes = ScopeSet::from(scope.clone());
        Self {
            presented,
            gate: None,
            tool: tool.into(),
            approval_scopes: scopes.clone(),
            scopes,
            redacted_scope: scope,
            findings: Arc::default(),
            digest: None,
            request_id: None,
            similar: None,
        }
    }

    /// Checks the rules again if there are any that it has not met, as when a person allows calls like this one.
    pub(super) async fn check_new_rules(&mut self, request: &impl GateRequest, at: &Snapshot) {
        let (PresentedTokens { gate, tokens, .. }, target) = (&self.presented, request.target());
        let rules =
            RulesInPlay { gate, definition: at.state.records.definition_of(gate), target, tokens, at };
        if !rules.all().all(|source| self.findings.cover(source.rules)) {
            self.findings = rules.check(|| request.arguments()).await.into();
        }
    }

    /// The agent that a person must be asked about, or none if the call would be allowed as it is.
    pub(crate) fn asker(
        &self,
        config: &Config,
        keys: &Keys,
        at: &Snapshot,
    ) -> Result<Option<Arc<Node>>, Refusal> {
        let presented = self.presented.recheck(keys, at);
        match self.verdict(&presented, &self.context(config, at), None, at)? {
            Verdict::Allow(_) => Ok(None),
            Verdict::Ask(asker) => Ok(Some(asker)),
            Verdict::Refuse(reason) => Err(self.refusal(&presented, reason, at)),
            Verdict::Violate(violation) => Err(self.violation(&presented, &violation, at)),
        }
    }

    /// Decides for the last time, since the switch, the token or its last use may have gone meanwhile.
    /// Then counts the use and audits the call. `answer` is the approval that a person gave to this call.
    pub(crate) fn spend(
        &self,
        draft: &mut Draft<'_>,
        answer: Option<&NodeId>,
    ) -> Result<AllowedCall, Refusal> {
        let at = draft.snapshot();
        let presented = self.presented.recheck(draft.keys, &at);
        // It is too late to ask, so the call is told what stops it.
        let context = Context { asks: false, ..self.context(draft.config, &at) };
        let grounds = match self.verdict(&presented, &context, answer, &at)? {
            Verdict::Allow(grounds) => grounds,
            Verdict::Ask(_) => return Err(self.refusal(&presented, Reason::NoEditScope, &at)),
            Verdict::Refuse(reason) => return Err(self.refusal(&presented, reason, &at)),
            Verdict::Violate(violation) => return Err(self.violation(&presented, &violation, &at)),
        };
        let charged = grounds.approval.as_ref().or(grounds.token.node());
        let lineage = charged.into_iter().flat_map(|node| at.state.tree.lineage(node));
        for node in lineage.filter(|node| node.counts_uses()) {
            let node = draft.put(Node { uses: node.uses + 1, last_used_at: Some(draft.now), ..node.clone() });
            if answer == Some(&node.id) && node.max_uses().is_some() {
                draft.end(&node, CredentialState::Spent);
            }
        }
        let detail = format!("{} was allowed{}", self.redacted_scope, means_of(&grounds));
        let entry = grounds.token.describe(AuditEntry::new(EventType::EditAllowed, detail)).with(|facts| {
            // The node is the one whose use is spent. The edit is filed under the agent that made it.
            if let Some(Facts { agent_id, task_id, orch_id, app_id, person_id, .. }) =
                presented.caller().map(PresentedToken::facts)
            {
                (facts.agent_id, facts.task_id, facts.orch_id, facts.app_id, facts.person_id) =
                    (agent_id, task_id, orch_id, app_id, person_id);
            }
        });
        self.settle_requests(draft, &presented, &grounds);
        draft.record(self.describe(entry));
        presented
            .call
            .set_grounds(charged.map(|node| node.id.to_string()), Some(grounds.allowed_by(&at.state.tree)));
        presented.call.write_ahead(draft, CallOutcome::Unknown);
        Ok(AllowedCall { presented, grounds, switch_offs: Some(at.switch_offs) })
    }

    /// Makes `entry` name this call's scope, its route and its line in the record.
    pub(crate) fn describe(&self, entry: AuditEntry) -> AuditEntry {
        entry
            .scope(&self.redacted_scope.clone().into())
            .resource(self.presented.route)
            .with(|facts| facts.call_id = Some(call_id(self.presented.call.at())))
    }

    /// The audit trail is told what was wrong with a token. The caller is not.
    pub(crate) fn refusal(&self, presented: &PresentedTokens, reason: Reason, at: &Snapshot) -> Refusal {
        let caller = presented.first_valid();
        let ended = presented.tokens.iter().rfind(|token| matches!(token, PresentedToken::Invalid { .. }));
        let culprit = ended.or(caller).or(presented.tokens.first());
        let exact = culprit
            .and_then(PresentedToken::fault)
            .filter(|_| reason == Reason::NoEditScope)
            .unwrap_or(reason);
        let mut entry =
            AuditEntry::new(EventType::EditRefused, format!("{} was refused: {exact}", self.redacted_scope));
        if let Some(token) = caller.or(culprit) {
            entry = token.describe(entry);
        }
        let words = self.words(presented, reason, at);
        Refusal { entry: Some(Box::new(self.describe(entry).denied(exact))), ..words }
    }

    fn violation(&self, presented: &PresentedTokens, violation: &Violation, at: &Snapshot) -> Refusal {
        let refusal = refusal_for(violation, at);
        let detail = format!("{} was refused: {}", self.redacted_scope, refusal.detail);
        let entry = AuditEntry::new(EventType::EditRefused, detail);
        let entry = presented.first_valid().into_iter().fold(entry, |entry, token| token.describe(entry));
        refusal.audited(self.describe(entry))
    }

    fn words(&self, presented: &PresentedTokens, reason: Reason, at: &Snapshot) -> Refusal {
        match reason {
            Reason::RemediationDisabled => self.words_for_the_switch(presented, at),
            Reason::UsesExhausted => {
                Refusal::new(Reason::NoEditScope, "this edit token or grant has no calls left")
                    .hint("Ask your person to hand over a new one in Lanyard")
            }
            Reason::NoEditScope => {
                let scope = &self.redacted_scope;
                let detail = format!("this call changes things, and needs an edit token that covers {scope}");
                Refusal::new(Reason::NoEditScope, detail)
                    .hint("Ask your person to hand over an edit token in Lanyard")
            }
            other => Refusal::new(other, format!("this call was refused: {other}")),
        }
    }

    /// Says which switch is off, and who can turn it on.
    fn words_for_the_switch(&self, presented: &PresentedTokens, at: &Snapshot) -> Refusal {
        let PresentedTokens { gate, tokens, .. } = presented;
        let refusal = |switch| {
            let detail = format!("this call changes things, and {switch} is off for this gate");
            Refusal::new(Reason::RemediationDisabled, detail)
        };
        if at.is_switch_on_for(gate, []) && !is_switch_on_for(gate, tokens, at) {
            return refusal("your person's own remediation switch")
                .hint("Ask your person to turn their own switch on in Lanyard");
        }
        let caller = presented.first_valid().and_then(PresentedToken::node);
        let could_ask = self.gate.as_ref().is_some_and(|gate| gate.definition().ask)
            && caller.is_some_and(|node| node.is_an_agent());
        let hint = if caller.is_some_and(|node| at.state.tree.belongs_to_a_member(node)) {
            "Ask your person to have an admin turn remediation on. Then call again"
        } else if could_ask {
            "Ask your person to turn remediation on in Lanyard. Then call again, with an edit token or for their approval"
        } else {
            "Ask your person to turn remediation on in Lanyard, and to hand over an edit token unless you hold one or a grant"
        };
        refusal("the remediation switch").hint(hint)
    }

    /// An edit check gets none of a gate's settings, except its rules.
    fn context<'a>(&'a self, config: &Config, at: &'a Snapshot) -> Context<'a> {
        let PresentedTokens { gate, tokens, .. } = &self.presented;
        let rules = at.state.records.definition_of(gate).and_then(|gate| gate.rules.as_ref());
        Context {
            rules,
            ..policy_context(gate, tokens, self.gate.as_ref().map(GateConfig::definition), config, at)
        }
    }

    fn verdict(
        &self,
        presented: &PresentedTokens,
        context: &Context<'_>,
        answer: Option<&NodeId>,
        at: &Snapshot,
    ) -> Result<Verdict, Refusal> {
        if let Some(cause) = self.gate.as_ref().and_then(|gate| gate.why_stale(&at.state)) {
            let entry = AuditEntry::new(
                EventType::EditRefused,
                format!("{} was refused: {cause}", self.redacted_scope),
            );
            return Err(stale_call(cause).audited(self.describe(entry)));
        }
        let approves = |approval: &Node| {
            let is_usable = answer == Some(&approval.id) || timed_approval_scopes(approval).is_some();
            (is_usable && approval.scopes == self.approval_scopes).then_some(&self.scopes)
        };
        Ok(Verdict::of(
            &presented.gate,
            &presented.tokens,
            Target::Edit(&self.tool),
            &self.findings,
            context,
            approves,
            at,
        ))
    }
}

/// An approval is stored and shown, so a tool's name that holds a secret cannot go into its scope. It gets the
/// redacted name and a keyed hash of the real one, which no other tool shares.
fn approved_tool_name(tool: &str, redacted: &str, keys: &Keys) -> String {
    if tool == redacted {
        return tool.into();
    }
    let start = redacted.get(..redacted.floor_char_boundary(REDACTED_NAME_BYTES)).unwrap_or_default();
    format!("{start}{}", tool_tag(tool, keys))
}

/// How an approval's scope ends, if it is for `tool` and that name had to be redacted.
pub(super) fn tool_tag(tool: &str, keys: &Keys) -> String {
    format!("~{:.16}", hex::encode(keys.digest(&format!("approved tool {tool}")).0))
}

/// How the audit trail names what allowed a call, where the node that it names does not say.
fn means_of(grounds: &Grounds) -> String {
    match (&grounds.token, &grounds.approval) {
        (_, Some(approval)) => format!(" by the {} {}", approval.kind(), approval.id),
        (PresentedToken::SharedSecret, _) => " by the secret from the environment".into(),
        (PresentedToken::Outside { issuer: Some(issuer), .. }, _) => {
            format!(" by a token from the identity provider {}", issuer.name)
        }
        (PresentedToken::Outside { .. }, _) => " by a token whose signature was not checked".into(),
        _ => String::new(),
    }
}

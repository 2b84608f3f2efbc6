//! The steps that a gate takes for each call, in order.

use std::sync::Arc;

use lanyard_api::{CallRoute, EditQuestion, EditVerdict, EventType, GateDefinition, Secret};
use lanyard_policy::{Findings, Gate, Reason, Target};

use super::caller::{Caller, PresentedTokens};
use super::edit::EditCall;
use super::gate_config::GateConfig;
use super::open_call::{HttpRequestId, OpenCall};
use super::permit::{AllowedCall, Authority, Permit};
use super::rate_limit::CallRates;
use super::read::allow_read;
use super::recorder::Recorder;
use super::request::GateRequest;
use super::rules::{RulesInPlay, given_arguments};
use super::verdict::{Verdict, policy_context};
use super::waiting::WaitingList;
use crate::commit::{Priority, Store};
use crate::identity::{PresentedToken, TokenIdentifier, check_token_size};
use crate::model::{AuditEntry, GateRecord, Node, NodeId, Refusal, Snapshot, VaultRecord, withhold_secret};

/// What the gates ask of the broker.
pub struct Calls {
    pub(crate) store: Store,
    pub(crate) identifier: TokenIdentifier,
    pub(crate) waiting: Arc<WaitingList>,
    pub(crate) rates: CallRates,
    pub(crate) recorder: Arc<Recorder>,
}

/// A call was not refused at first sight. It is not allowed yet.
#[derive(Clone, Copy)]
pub struct Precheck {
    /// Whether a person would be asked about it now, or could be once its arguments are judged.
    pub will_ask: bool,
    /// Whether a rule is about it, so that its arguments must be read.
    pub has_rules: bool,
}

impl Calls {
    /// The gate's definition and secrets, as they are now.
    pub fn gate(&self, name: &Gate) -> Result<GateConfig, Refusal> {
        GateConfig::load(name, &self.store.snapshot().state)
    }

    /// Before the body is read: finds out what the tokens in the headers are. `route` is for the audit trail.
    pub async fn identify(
        &self,
        call: &OpenCall,
        gate: Gate,
        route: &'static str,
        header_tokens: &[Secret],
    ) -> PresentedTokens {
        let mut tokens = Vec::new();
        for token in header_tokens {
            tokens.push(self.identifier.identify(token.expose(), &gate, route).await);
        }
        let presented = PresentedTokens { gate, route, tokens, call: call.clone() };
        presented.attribute(&self.store.snapshot().state);
        presented
    }

    /// Adds a token from a header that may as well be meant for the upstream. Returns whether it is a credential
    /// for Lanyard, live or not.
    pub async fn identify_if_own(&self, presented: &mut PresentedTokens, token: &Secret) -> bool {
        let token = self.identifier.identify(token.expose(), &presented.gate, presented.route).await;
        match &token {
            PresentedToken::Unknown(_) => return false,
            // It opens nothing here, and the upstream may use the same provider.
            PresentedToken::Outside { claims, .. } if !claims.say_edit() => return false,
            _ => presented.tokens.push(token),
        }
        presented.attribute(&self.store.snapshot().state);
        true
    }

    /// Once the body is read: adds the token in the call's own arguments, and requires one token that is valid now.
    pub async fn authenticate(
        &self,
        mut presented: PresentedTokens,
        token_argument: Option<&str>,
    ) -> Result<Caller, Refusal> {
        let mut has_own_token_in_argument = false;
        if let Some(token) = token_argument {
            let token = self.identifier.identify(token.trim(), &presented.gate, presented.route).await;
            has_own_token_in_argument = !matches!(token, PresentedToken::Unknown(_));
            presented.tokens.push(token);
        }
        let at = self.store.snapshot();
        let presented = presented.recheck(self.store.keys(), &at);
        if token_argument.is_some() {
            presented.attribute(&at.state);
        }
        presented.require_valid().map_err(|refusal| self.store.audit_refusal(refusal))?;
        Ok(Caller { presented, has_own_token_in_argument })
    }

    /// Whose share of a common budget the request takes: an app's, or that of a token with no app. None for a stranger.
    pub fn owner(&self, presented: &PresentedTokens) -> Option<String> {
        presented.owners(&self.store.snapshot().state.tree).pop()
    }

    /// Counts a call against the gate's `calls_per_minute`, whatever then becomes of it.
    pub fn count_call(&self, Caller { presented, .. }: &Caller, gate: &GateConfig) -> Result<(), Refusal> {
        let Some(limit) = gate.definition().calls_per_minute else { return Ok(()) };
        let at = self.store.snapshot();
        let owners = presented.owners(&at.state.tree);
        self.rates.count(gate.record.generation, &owners, limit, at.now).map_err(|seconds| {
            let detail = format!(
                "the gate {} takes {limit} calls a minute from one caller. Wait {seconds} s",
                gate.name
            );
            let entry = AuditEntry::new(EventType::ScopeViolation, &detail);
            let entry = presented.first_valid().into_iter().fold(entry, |entry, token| token.describe(entry));
            let refusal = Refusal { retry_after: Some(seconds), ..Refusal::new(Reason::RateLimited, detail) };
            self.store
                .audit_refusal(refusal.audited(entry.resource(presented.route).target(gate.name.as_str())))
        })
    }

    /// Refuses at once what could not be allowed, so that no server is started for it. It grants and spends nothing,
    /// and does not look at the arguments.
    pub fn precheck(
        &self,
        caller: &Caller,
        gate: &GateConfig,
        request: &impl GateRequest,
    ) -> Result<Precheck, Refusal> {
        let at = self.store.snapshot();
        let rules = rules_in_play(caller, gate, request, &at);
        let has_rules = rules.any_applies(rules.all());
        if is_read_only(gate, request) {
            self.decide_read(caller, gate, request, Findings::ASSUME_ALL_PASS)?;
            return Ok(Precheck { will_ask: false, has_rules });
        }
        let mut call = EditCall::at_gate(caller, gate, request, self.store.keys());
        call.findings = Findings::ASSUME_ALL_PASS.clone().into();
        let asker = self.screen_edit(&call).inspect_err(|_| self.store.metrics().gate_edit.count(false))?;
        let may_ask = has_rules && gate.definition().ask && rules.any_applies(rules.granted());
        Ok(Precheck { will_ask: asker.is_some() || may_ask, has_rules })
    }

    /// Decides about the final request on the current state, and waits for a person if need be.
    ///
    /// A read is answered from memory. An edit is counted and in the audit trail, durably, before its permit exists.
    /// Dropping this future withdraws the question to the person.
    pub async fn authorize<R: GateRequest>(
        &self,
        caller: &Caller,
        gate: &GateConfig,
        request: R,
    ) -> Result<Permit<R>, Refusal> {
        let allowed = if is_read_only(gate, &request) {
            let findings = self.check_rules(caller, gate, &request).await;
            self.decide_read(caller, gate, &request, &findings)
                .inspect(|_| self.count_read(&request, true))?
        } else {
            let outcome = Box::pin(self.authorize_edit(caller, gate, &request)).await;
            self.store.metrics().gate_edit.count(outcome.is_ok());
            outcome?
        };
        allowed.presented.call.permit();
        let authority =
            Authority { store: self.store.clone(), gate: gate.clone(), allowed: Arc::new(allowed) };
        Ok(Permit { request, authority })
    }

    /// Whether the caller may see the gate's handshake and tools. Nothing is audited.
    pub fn may_visit(&self, caller: &Caller, gate: &GateConfig) -> bool {
        let at = self.store.snapshot();
        let presented = caller.presented.recheck(self.store.keys(), &at);
        let context =
            policy_context(&gate.name, &presented.tokens, Some(gate.definition()), self.store.config(), &at);
        matches!(
            Verdict::of(
                &presented.gate,
                &presented.tokens,
                Target::Visit,
                &Findings::default(),
                &context,
                |_| None,
                &at
            ),
            Verdict::Allow(_)
        )
    }

    /// The same decision, for a tool that asks by itself and then makes the edit itself.
    pub async fn check_edit(
        &self,
        question: EditQuestion,
        request_id: Option<&HttpRequestId>,
    ) -> Result<EditVerdict, Refusal> {
        let token = question.token.unwrap_or_default();
        check_token_size(token.expose())?;
        let tool = question.tool.filter(|tool| !tool.is_empty()).unwrap_or_else(|| "*".into());
        let tool = self.store.snapshot().state.records.tool_at(&question.gate, tool);
        let scope =
            question.gate.edit_scope(&tool).map_err(|error| Refusal::invalid(format!("tool: {error}")))?;
        let line = self.open_call(CallRoute::EditCheck, request_id);
        line.set_tool(withhold_secret(&self.store.snapshot().state.records.mask_secrets(&tool)), true);
        let presented = self.identify(&line, question.gate, "/v1/edit/check", &[token]).await;
        // A stranger, whom the decision refuses, does not get to have paths looked up.
        let findings = if presented.first_valid().is_some() {
            let (at, gate) = (self.store.snapshot(), &presented.gate);
            let (definition, target) = (at.state.records.definition_of(gate), Target::Edit(&tool));
            let rules = RulesInPlay { gate, definition, target, tokens: &presented.tokens, at: &at };
            rules.check(|| Some(given_arguments(&tool, question.arguments.as_deref()))).await
        } else {
            Findings::default()
        };
        let mut call = EditCall::for_check(presented, scope);
        call.findings = findings.into();

        let outcome = match self.screen_edit(&call) {
            Ok(_) => self.spend(call, None).await.map(drop),
            Err(refusal) => Err(refusal),
        };
        match &outcome {
            Ok(()) => {
                line.permit();
                line.answer(None, None);
            }
            Err(refusal) => line.refuse(refusal),
        }
        line.end();
        self.store.metrics().edit.count(outcome.is_ok());
        match outcome {
            Ok(()) => Ok(EditVerdict { allowed: true, reason: None, detail: None }),
            Err(refusal) if refusal.reason == Reason::Internal => Err(refusal),
            Err(Refusal { reason, detail, .. }) => {
                let detail = (reason == Reason::RuleViolation).then_some(detail);
                Ok(EditVerdict { allowed: false, reason: Some(reason.into()), detail })
            }
        }
    }

    /// Fills in the `read_only` that `gate` lacks from its server's hints, unless the gate has been saved since.
    pub async fn take_hints(&self, gate: &GateConfig, hinted: Vec<String>) -> Result<(), Refusal> {
        let GateConfig { name, record: seen, .. } = gate.clone();
        self.store
            .commit(move |draft| {
                if !draft.state().records.gates.get(name.as_str()).is_some_and(|now| Arc::ptr_eq(now, &seen))
                {
                    return Ok(());
                }
                let detail =
                    format!("the gate {name} took its server's word for {} read-only tools", hinted.len());
                let definition = GateDefinition { read_only: Some(hinted), ..seen.definition.clone() };
                let record = GateRecord { definition, needs_review: true, ..(*seen).clone() };
                draft.put_record(name.as_str(), VaultRecord::Gate(record.into()))?;
                draft.record(AuditEntry::new(EventType::GateSaved, detail).target(name.as_str()));
                Ok(())
            })
            .await
    }

    /// Audits that a gate has begun to fail, or with `None` that it works. The cause is left out, since it can
    /// hold the upstream's own words.
    pub fn note_gate_health(&self, name: &Gate, fault: Option<Reason>) {
        let entry = match fault {
            Some(reason) => {
                AuditEntry::new(EventType::GateFailed, format!("the gate {name} is failing")).denied(reason)
            }
            None => AuditEntry::new(EventType::GateRecovered, format!("the gate {name} is working")),
        };
        self.store.record_soon(entry.target(name.as_str()));
    }

    async fn check_rules(&self, caller: &Caller, gate: &GateConfig, request: &impl GateRequest) -> Findings {
        let at = self.store.snapshot();
        rules_in_play(caller, gate, request, &at).check(|| request.arguments()).await
    }

    fn decide_read(
        &self,
        caller: &Caller,
        gate: &GateConfig,
        request: &impl GateRequest,
        findings: &Findings,
    ) -> Result<AllowedCall, Refusal> {
        allow_read(caller, gate, request, findings, &self.store).map_err(|refusal| {
            self.count_read(request, false);
            self.store.audit_refusal(refusal)
        })
    }

    fn count_read(&self, request: &impl GateRequest, allowed: bool) {
        if request.target() != Target::Visit {
            self.store.metrics().gate_read.count(allowed);
        }
    }

    /// Decides from a snapshot, so that a refused call never reaches the writer. Gives the agent to ask about, if any.
    fn screen_edit(&self, call: &EditCall) -> Result<Option<Arc<Node>>, Refusal> {
        let at = self.store.snapshot();
        call.asker(self.store.config(), self.store.keys(), &at)
            .map_err(|refusal| self.store.audit_refusal(refusal))
    }

    async fn authorize_edit(
        &self,
        caller: &Caller,
        gate: &GateConfig,
        request: &impl GateRequest,
    ) -> Result<AllowedCall, Refusal> {
        let mut call = EditCall::at_gate(caller, gate, request, self.store.keys());
        if let Some(parts) = gate.definition().keep_requests.and_then(|_| request.exact_parts()) {
            call.digest = Some(
                self.store
                    .keys()
                    .digest_parts([gate.name.as_str().as_bytes().into()].into_iter().chain(parts)),
            );
        }
        call.findings = self.check_rules(caller, gate, request).await.into();
        let Some(asker) = self.screen_edit(&call)? else { return self.spend(call, None).await };
        let preview = request.preview()?;
        call.similar = super::similar::suggest(gate, request).await;
        // Held until the use is spent, so that a request whose call is refused at the last is not left open.
        let mut wait = self.waiting.enter(&self.store, &call, asker)?;
        let approval = wait.ask(&mut call, request, preview).await?;
        // The answer may have rules of its own, and a link may have changed meanwhile.
        call.findings = self.check_rules(caller, gate, request).await.into();
        self.spend(call, approval).await
    }

    async fn spend(&self, call: EditCall, approval: Option<NodeId>) -> Result<AllowedCall, Refusal> {
        let app = call.presented.app().map(String::from);
        self.store
            .commit_as(Priority::Normal, app.as_deref(), move |draft| call.spend(draft, approval.as_ref()))
            .await
    }
}

fn rules_in_play<'a>(
    Caller { presented, .. }: &'a Caller,
    gate: &'a GateConfig,
    request: &'a impl GateRequest,
    at: &'a Snapshot,
) -> RulesInPlay<'a> {
    let definition = Some(gate.definition());
    RulesInPlay { gate: &gate.name, definition, target: request.target(), tokens: &presented.tokens, at }
}

fn is_read_only(gate: &GateConfig, request: &impl GateRequest) -> bool {
    request.target().is_read_only(gate.definition().read_only_list())
}

//! The way through a gate: tokens are shown, a good one earns a [`Pass`], and each call is judged with it.

use std::sync::Arc;

use lanyard_api::{EditQuestion, EditVerdict, EventType, Secret};
use lanyard_policy::{Gate, Reason, Scope, covers};

use super::approvals::Waiting;
use super::rule::EditCall;
use super::spelling::tool_name;
use crate::commit::Store;
use crate::identity::{PresentedToken, TokenIdentifier, check_token_size};
use crate::model::{AuditEntry, GateRecord, Node, Refusal};

/// The tokens that came with one request.
#[derive(Clone)]
pub struct Showing {
    pub(crate) gate: Gate,
    pub(crate) route: &'static str,
    headers: Vec<PresentedToken>,
    argument: Option<PresentedToken>,
}

/// Proof that at least one of them is good. Only this module can make one.
#[derive(Clone)]
pub struct Pass(Showing);

/// A mutating call that was not refused at first sight. It is not allowed yet.
pub struct PendingEdit {
    call: EditCall,
    /// Set if a person has to be asked.
    asker: Option<Arc<Node>>,
}

/// What the gates ask of the broker.
pub struct Calls {
    pub(crate) store: Store,
    pub(crate) identifier: TokenIdentifier,
    pub(crate) waiting: Waiting,
}

impl Calls {
    /// `route` is for the audit trail.
    pub async fn show(&self, gate: Gate, route: &'static str, header_tokens: &[Secret]) -> Showing {
        let mut headers = Vec::new();
        for token in header_tokens {
            headers.push(self.identifier.identify(token.expose(), &gate, route).await);
        }
        Showing::of(gate, route, headers)
    }

    /// `argument` is the token in the call's own arguments, if there is one.
    pub async fn admit(&self, mut showing: Showing, argument: Option<&str>) -> Result<Pass, Refusal> {
        if let Some(token) = argument {
            showing.argument =
                Some(self.identifier.identify(token.trim(), &showing.gate, showing.route).await);
        }
        if showing.has_a_good_token() {
            return Ok(Pass(showing));
        }
        let shown = showing.all().next().unwrap_or(&PresentedToken::Unknown(Reason::TokenMissing));
        let reason = shown.fault().unwrap_or(Reason::TokenMissing);
        let entry = AuditEntry::new(
            EventType::TokenAuthFailed,
            format!("a token was refused at the gate {}: {reason}", showing.gate),
        );
        let refusal = Refusal::new(reason, "the token is missing, invalid or no longer live")
            .hint("Ask your person for a live one, and send it as Authorization: Bearer <token>");
        Err(self.store.audit_refusal(refusal.audited(shown.describe(entry).resource(showing.route))))
    }

    /// For the handshake and the list of tools, which take any scope on the gate.
    pub fn allow_visit(&self, pass: &Pass) -> Result<(), Refusal> {
        if self.may_visit(pass) { Ok(()) } else { Err(self.lacks(pass, pass.0.gate.call_scopes("*").read)) }
    }

    pub fn may_visit(&self, pass: &Pass) -> bool {
        let (gate, mode) = (&pass.0.gate, self.store.config().mode);
        pass.holds(|held| gate.is_named_in(held) || covers(held, &gate.call_scopes("*").read, mode))
    }

    /// A read-only call. It is answered from memory, and leaves no audit event unless it is refused.
    pub fn allow_read(&self, pass: &Pass, tool: &str) -> Result<(), Refusal> {
        let (call, mode) = (pass.0.gate.call_scopes(tool), self.store.config().mode);
        let allowed = pass.holds(|held| covers(held, &call.read, mode) || covers(held, &call.edit, mode));
        self.store.metrics().gate_read.count(allowed);
        if allowed { Ok(()) } else { Err(self.lacks(pass, call.read)) }
    }

    /// Refuses at once what no answer from a person could allow.
    pub fn consider_edit(
        &self,
        pass: &Pass,
        gate: &Arc<GateRecord>,
        tool: &str,
    ) -> Result<PendingEdit, Refusal> {
        let scopes = pass.0.gate.call_scopes(tool);
        let call = EditCall {
            showing: pass.0.clone(),
            scope: scopes.edit,
            gate: Some(gate.clone()),
            approval: None,
        };
        let snapshot = self.store.snapshot();
        let Err(refusal) = call.judge(self.store.config(), self.store.keys(), &snapshot) else {
            return Ok(PendingEdit { call, asker: None });
        };
        // An approval names one tool, so nobody is asked about a call that only `*` would cover.
        let may_ask =
            gate.definition.ask && refusal.reason == Reason::NoEditScope && call.scope.parts()[2] != "*";
        match self.asker(pass, &scopes.read).filter(|_| may_ask) {
            Some(asker) => Ok(PendingEdit { call, asker: Some(asker) }),
            None => {
                self.store.metrics().gate_edit.count(false);
                Err(self.store.audit_refusal(refusal))
            }
        }
    }

    /// Waits for a person if need be. Once this succeeds, the call is counted and in the audit trail, durably.
    pub async fn allow_edit(
        &self,
        PendingEdit { mut call, asker }: PendingEdit,
        arguments: impl FnOnce() -> serde_json::Value,
    ) -> Result<(), Refusal> {
        let outcome = async {
            if let Some(asker) = asker {
                call.approval = self.ask(&call, asker, arguments()).await?;
            }
            self.store.commit(move |draft| call.spend(draft)).await
        };
        outcome
            .await
            .inspect(|()| self.store.metrics().gate_edit.count(true))
            .inspect_err(|_| self.store.metrics().gate_edit.count(false))
    }

    /// The same rule, for a tool that asks by itself.
    pub async fn check_edit(&self, question: EditQuestion) -> Result<EditVerdict, Refusal> {
        let token = question.token.unwrap_or_default();
        check_token_size(token.expose())?;
        let tool = question.tool.filter(|tool| !tool.is_empty()).map_or_else(|| "*".into(), tool_name);
        let scope =
            question.gate.edit_scope(&tool).map_err(|error| Refusal::invalid(format!("tool: {error}")))?;
        let showing = self.show(question.gate, "/v1/edit/check", &[token]).await;
        let call = EditCall { showing, scope, gate: None, approval: None };

        let snapshot = self.store.snapshot();
        let outcome = match call.judge(self.store.config(), self.store.keys(), &snapshot) {
            Ok(_) => self.store.commit(move |draft| call.spend(draft)).await,
            Err(refusal) => Err(self.store.audit_refusal(refusal)),
        };
        self.store.metrics().edit.count(outcome.is_ok());
        match outcome {
            Err(refusal) if refusal.reason == Reason::Internal => Err(refusal),
            outcome => Ok(EditVerdict {
                allowed: outcome.is_ok(),
                reason: outcome.err().map(|refusal| refusal.reason),
            }),
        }
    }

    /// The agent to ask a person about. One whose edit token was taken away has had its answer.
    fn asker(&self, pass: &Pass, read: &Scope) -> Option<Arc<Node>> {
        let is_taken_away = |shown: &PresentedToken| {
            matches!(shown, PresentedToken::Invalid { .. })
                || shown.node().is_some_and(|node| !node.is_an_agent())
        };
        let mut agents =
            pass.0.all().filter_map(PresentedToken::node).filter(|_| !pass.0.all().any(is_taken_away));
        agents
            .find(|node| node.scopes.iter().any(|held| covers(held, read, self.store.config().mode)))
            .cloned()
    }

    fn lacks(&self, Pass(showing): &Pass, scope: Scope) -> Refusal {
        let detail = format!("the token lacks the scope {scope}");
        let callers = showing.all().filter(|shown| shown.is_valid()).take(1);
        let entry = callers
            .fold(AuditEntry::new(EventType::ScopeViolation, &detail), |entry, shown| shown.describe(entry));
        self.store.audit_refusal(
            Refusal::new(Reason::InsufficientScope, detail)
                .hint("Ask your person to connect you to this gate in Lanyard")
                .audited(entry.scope(&scope.into()).resource(showing.route)),
        )
    }
}

impl Showing {
    pub(crate) fn of(gate: Gate, route: &'static str, headers: Vec<PresentedToken>) -> Self {
        Self { gate, route, headers, argument: None }
    }

    pub fn has_a_good_token(&self) -> bool {
        self.all().any(PresentedToken::is_valid)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &PresentedToken> {
        self.headers.iter().chain(&self.argument)
    }
}

impl Pass {
    /// The caller's node, if it showed a credential from the tree.
    pub fn node_id(&self) -> Option<&str> {
        self.0.all().find_map(PresentedToken::node).map(|node| &*node.id)
    }

    /// Whether the token argument is a credential for Lanyard, good or not, which no upstream may see.
    pub fn has_own_token_in_argument(&self) -> bool {
        self.0.argument.as_ref().is_some_and(|shown| !matches!(shown, PresentedToken::Unknown(_)))
    }

    /// An edit token from outside the tree has no scopes, and stands for the whole gate.
    fn holds(&self, is_enough: impl Fn(&Scope) -> bool) -> bool {
        self.0.all().any(|shown| match shown {
            PresentedToken::Credential(node) => node.scopes.iter().any(&is_enough),
            PresentedToken::SharedSecret => true,
            PresentedToken::Outside { claims, .. } => claims.say_edit(),
            PresentedToken::Invalid { .. } | PresentedToken::Unknown(_) => false,
        })
    }
}

impl PendingEdit {
    pub fn needs_an_answer(&self) -> bool {
        self.asker.is_some()
    }
}

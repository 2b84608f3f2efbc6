//! What an MCP client's session rests on, since it outlasts the call that opened it.

use std::sync::Arc;

use lanyard_api::CallRoute;

use super::authorize::Calls;
use super::caller::{Caller, PresentedTokens};
use super::gate_config::GateConfig;
use super::open_call::OpenCall;
use super::permit::{AllowedCall, Authority};
use super::verdict::Grounds;
use crate::model::{Refusal, RequestPreview, withhold_secret};

impl Caller {
    /// The credential that a session belongs to: its position among the tokens presented, and its node if it has one.
    pub fn first_valid_token(&self) -> (usize, Option<&str>) {
        let tokens = &self.presented.tokens;
        let position = tokens.iter().position(|token| token.is_valid()).unwrap_or(tokens.len());
        (position, tokens.get(position).and_then(|token| token.node()).map(|node| &*node.id))
    }
}

impl Calls {
    /// An authority that lasts as long as the gate and [`Caller::first_valid_token`]. It comes with no permit, so
    /// nothing can be forwarded on it.
    pub fn session_authority(&self, caller: &Caller, gate: &GateConfig) -> Result<Authority, Refusal> {
        let token = caller.presented.require_valid()?.clone();
        let call = self.open_call(CallRoute::Mcp, None);
        call.discard();
        let allowed = AllowedCall {
            presented: PresentedTokens { tokens: vec![token.clone()], call, ..caller.presented.clone() },
            grounds: Grounds { token, approval: None },
            switch_offs: None,
        };
        let authority =
            Authority { store: self.store.clone(), gate: gate.clone(), allowed: Arc::new(allowed) };
        authority.check().map(|()| authority)
    }

    /// Begins the line of a request that an MCP server makes of the client in `session`. Neither `method` nor
    /// `arguments` may hold a secret.
    pub fn open_server_request(
        &self,
        session: &Authority,
        method: &str,
        arguments: impl FnOnce() -> Option<RequestPreview>,
    ) -> OpenCall {
        let (call, at) = (self.open_call(CallRoute::Mcp, None), self.store.snapshot());
        PresentedTokens { call: call.clone(), ..session.allowed.presented.clone() }.attribute(&at.state);
        call.set_tool(withhold_secret(method), false);
        let is_kept =
            session.gate.current_record(&at.state).is_some_and(|gate| gate.definition.records_arguments());
        if let Some(arguments) = is_kept.then(arguments).flatten() {
            call.set_arguments(arguments);
        }
        call
    }
}

//! The steps that every call through a gate takes, whatever its transport.
//!
//! | Step | What happens |
//! |---|---|
//! | 1. Identify | The broker looks at the tokens in the headers. That sets how large a body will be read |
//! | 2. Read | The transport parses the request, once |
//! | 3. Authenticate | The call is refused unless a token, in a header or in the token argument, is still good. It is counted against the gate's rate |
//! | 4. Precheck | The broker refuses what could never be allowed, before a server is started for it |
//! | 5. Prepare | The transport starts the server, swaps the token for the key, and fixes the bytes to send |
//! | 6. Authorize | The broker decides on the present state, asks a person if need be, and makes a [`Permit`] |
//! | 7. Forward | The transport sends the request that the permit owns, and stops if its authority ends |

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use lanyard_api::{GateDefinition, GateKind};
use lanyard_broker::Refusal;
use lanyard_broker::calls::{Caller, GateRequest, Permit, Precheck};
use lanyard_policy::Gate;

use crate::budget::BodyBudget;
use crate::connection::{CallerConnection, ConnectionOwner};
use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::tokens::CallerTokens;
use crate::upstream_config::timeout_of;

/// A request as the caller sent it.
pub(crate) trait IncomingRequest: Sized {
    /// The kind of gate that serves it.
    const KIND: GateKind;
    /// The route, for the audit trail.
    const ROUTE: &'static str;

    /// Reads and parses the request. Anybody can get this far.
    async fn read(head: Parts, body: Body, budget: &BodyBudget) -> Result<Self, Refusal>;

    /// The text in the argument called `name`, where a caller may put its token.
    fn token_argument(&self, name: &str) -> Option<String>;
}

/// A request for the upstream.
pub(crate) trait OutgoingRequest: GateRequest + Sized {
    /// What the upstream's answer becomes, once it is redacted.
    type Reply;

    /// Makes every change that the request needs. If `will_ask`, a person is going to be shown the result.
    async fn prepare(self, call: &CallContext, will_ask: bool) -> Result<Self, Refusal>;

    /// Sends the request, and runs no longer than the permit's authority.
    async fn forward(permit: Permit<Self>) -> Result<Self::Reply, Refusal>;
}

/// An authenticated caller at a gate.
pub(crate) struct CallContext {
    pub(crate) gates: Gates,
    pub(crate) gate: Arc<LoadedGate>,
    pub(crate) caller: Caller,
    pub(crate) tokens: CallerTokens,
    pub(crate) budget: Arc<BodyBudget>,
    pub(crate) connection: Arc<CallerConnection>,
}

impl Gates {
    /// Steps 1 to 3.
    pub(crate) async fn receive<R: IncomingRequest>(
        &self,
        name: &Gate,
        head: Parts,
        body: Body,
    ) -> Result<(R, CallContext), Refusal> {
        let calls = self.broker.calls();
        let tokens = CallerTokens::in_headers(&head.headers);
        let presented = calls.identify(name.clone(), R::ROUTE, tokens.as_slice()).await;
        let connection: Arc<CallerConnection> = head.extensions.get().cloned().unwrap_or_default();
        let owner = calls.owner(&presented);
        if let Some(owner) = &owner {
            connection.set_owner(ConnectionOwner::named(owner));
        }
        let budget = Arc::new(BodyBudget::new(owner));

        let request = R::read(head, body, &budget).await?;

        // Only an authenticated caller may learn that a gate does not exist, so that refusal waits.
        let (gate, no_gate) = (self.load_as(name, R::KIND).await, GateDefinition::default());
        let definition = gate.as_ref().map_or(&no_gate, |gate| gate.definition());
        let argument = request.token_argument(definition.token_argument());
        let caller = calls.authenticate(presented, argument.as_deref()).await?;

        let tokens = tokens.with_argument(argument.filter(|_| caller.has_own_token_in_argument()));
        let gate = gate?;
        connection.set_reader_timeout(Some(timeout_of(gate.definition())));
        Ok((request, CallContext { gates: self.clone(), gate, caller, tokens, budget, connection }))
    }
}

impl CallContext {
    /// Counts the call against the gate's `calls_per_minute`.
    pub(crate) fn count(&self) -> Result<(), Refusal> {
        self.gates.broker.calls().count_call(&self.caller, &self.gate.config)
    }

    /// Steps 4 to 7. Dropping the future withdraws its question to a person, or its request to the upstream.
    pub(crate) async fn pass<R: OutgoingRequest>(&self, request: R) -> Result<R::Reply, Refusal> {
        let precheck = self.precheck(&request)?;
        let request = request.prepare(self, precheck.will_ask).await?;
        let permit = self.gates.broker.calls().authorize(&self.caller, &self.gate.config, request).await?;
        R::forward(permit).await
    }

    /// Step 4 alone. It grants nothing.
    pub(crate) fn precheck(&self, request: &impl GateRequest) -> Result<Precheck, Refusal> {
        self.gates.broker.calls().precheck(&self.caller, &self.gate.config, request)
    }
}

//! The steps that every call through a gate takes, whatever its transport.
//!
//! | Step | What happens |
//! |---|---|
//! | 1. Identify | The broker looks at the tokens in the headers. That sets how large a body will be read |
//! | 2. Read | The transport parses the request, once |
//! | 3. Authenticate | The call is refused unless a token, in a header or in the token argument, is still good. It is counted against the gate's rate, and keys that come from commands are fetched |
//! | 4. Precheck | The broker refuses what could never be allowed, before a server is started for it |
//! | 5. Prepare | The transport starts the server, swaps the token for the key, and fixes the bytes to send |
//! | 6. Authorize | The broker checks the arguments against any rules, decides on the present state, asks a person if need be, and makes a [`Permit`] |
//! | 7. Forward | The transport sends the request that the permit owns, and stops if its authority ends |
//!
//! The call's line in the record is opened before step 1, and is written however the call ends.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use lanyard_api::{CallRoute, GateDefinition, GateKind};
use lanyard_broker::Refusal;
use lanyard_broker::calls::{Caller, GateRequest, OpenCall, Permit, Precheck};
use lanyard_policy::{Gate, Target};
use serde_json::value::RawValue;

use crate::body::parsing;
use crate::budget::BodyBudget;
use crate::connection::{CallerConnection, ConnectionOwner};
use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::preview::{self, PreviewBuilder, TooLarge};
use crate::tokens::CallerTokens;
use crate::upstream_config::timeout_of;

/// A request as the caller sent it.
pub(crate) trait IncomingRequest: Sized {
    /// The kind of gate that serves it.
    const KIND: GateKind;
    /// Where the record of calls says that it arrived.
    const VIA: CallRoute;
    /// The route, for the audit trail.
    const ROUTE: &'static str;

    /// Reads and parses the request. Anybody can get this far.
    async fn read(head: Parts, body: Body, budget: &BodyBudget) -> Result<Self, Refusal>;

    /// What it asks for. A message that is no call, such as a handshake, is a visit. None if it makes no sense.
    fn target(&self) -> Option<Target<'_>>;

    /// The text in the argument called `name`, where a caller may put its token.
    fn token_argument(&self, name: &str) -> Option<String>;
}

/// A request for the upstream.
pub(crate) trait OutgoingRequest: GateRequest + Sized {
    /// What the upstream's answer becomes, once it is redacted.
    type Reply;

    /// Makes every change that the request needs. `precheck` says whether a person or a rule will look at it.
    async fn prepare(&mut self, call: &CallContext, precheck: Precheck) -> Result<(), Refusal>;

    /// Shows its headers, and returns its arguments as they are shown.
    fn describe(&self, builder: &mut PreviewBuilder<'_>) -> Result<Box<RawValue>, TooLarge>;

    /// About how many bytes its arguments have.
    fn size(&self) -> usize;

    /// Sends the request, and runs no longer than the permit's authority.
    async fn forward(permit: Permit<Self>) -> Result<Self::Reply, Refusal>;
}

/// An authenticated caller at a gate.
pub(crate) struct CallContext {
    pub(crate) gates: Gates,
    pub(crate) gate: Arc<LoadedGate>,
    pub(crate) caller: Caller,
    /// Whose share of a common limit the call takes. None if no header has a good token.
    pub(crate) owner: Option<String>,
    pub(crate) tokens: CallerTokens,
    pub(crate) budget: Arc<BodyBudget>,
    pub(crate) connection: Arc<CallerConnection>,
    pub(crate) line: OpenCall,
}

impl Gates {
    /// Steps 1 to 3.
    pub(crate) async fn receive<R: IncomingRequest>(
        &self,
        name: &Gate,
        head: Parts,
        body: Body,
    ) -> Result<(R, CallContext), Refusal> {
        let line = self.broker.calls().open_call(R::VIA, head.extensions.get());
        self.authenticate(name, head, body, &line).await.inspect_err(|refusal| line.refuse(refusal))
    }

    async fn authenticate<R: IncomingRequest>(
        &self,
        name: &Gate,
        head: Parts,
        body: Body,
        line: &OpenCall,
    ) -> Result<(R, CallContext), Refusal> {
        let calls = self.broker.calls();
        let (tokens, presented) = CallerTokens::identify(calls, line, name, R::ROUTE, &head.headers).await;
        let connection: Arc<CallerConnection> = head.extensions.get().cloned().unwrap_or_default();
        let owner = calls.owner(&presented);
        if let Some(owner) = &owner {
            connection.set_owner(ConnectionOwner::named(owner));
        }
        let budget = Arc::new(BodyBudget::new(owner.clone()));

        let request = R::read(head, body, &budget).await?;

        // Only an authenticated caller may learn that a gate does not exist, so that refusal waits.
        let (gate, no_gate) = (self.load_as(name, R::KIND).await, GateDefinition::default());
        let definition = gate.as_ref().map_or(&no_gate, |gate| gate.definition());
        let argument = request.token_argument(definition.token_argument());
        let caller = calls.authenticate(presented, argument.as_deref()).await;

        let is_own_token = caller.as_ref().map_or(true, Caller::has_own_token_in_argument);
        let tokens = tokens.with_argument(argument.filter(|_| is_own_token));
        match (request.target(), &gate) {
            (Some(Target::Visit), _) => line.discard(),
            (Some(target), Ok(gate)) => _ = name_tool(line, target, gate, &tokens),
            _ => {}
        }
        let (caller, mut gate) = (caller?, gate?);
        // A command can put a prompt before a person, so a caller with no scope at the gate sets none off.
        if !gate.command_secrets.is_empty() && calls.may_visit(&caller, &gate.config) {
            Box::pin(self.fetch_secrets(&gate.command_secrets)).await?;
            gate = self.load_as(name, R::KIND).await?;
        }
        connection.set_reader_timeout(Some(timeout_of(gate.definition())));
        Ok((
            request,
            CallContext {
                gates: self.clone(),
                gate,
                caller,
                owner,
                tokens,
                budget,
                connection,
                line: line.clone(),
            },
        ))
    }
}

impl CallContext {
    /// Counts the call against the gate's `calls_per_minute`.
    pub(crate) fn count(&self) -> Result<(), Refusal> {
        self.gates.broker.calls().count_call(&self.caller, &self.gate.config)
    }

    /// Steps 4 to 7. Dropping the future withdraws its question to a person, or its request to the upstream.
    pub(crate) async fn pass<R: OutgoingRequest>(&self, mut request: R) -> Result<R::Reply, Refusal> {
        let prepared = match self.precheck(&request) {
            Ok(precheck) => request.prepare(self, precheck).await,
            Err(refusal) => Err(refusal),
        };
        self.record(&request);
        prepared?;
        let permit = self.gates.broker.calls().authorize(&self.caller, &self.gate.config, request).await?;
        R::forward(permit).await
    }

    /// Puts on the call's line what is about to be judged, or has just been refused.
    fn record(&self, request: &impl OutgoingRequest) {
        if !self.line.takes_arguments() {
            return;
        }
        let mutating = name_tool(&self.line, request.target(), &self.gate, &self.tokens);
        self.line.send_through(&self.gate.config);
        let describe = || {
            preview::for_record(&self.gate.reply_redactor(), &self.tokens, mutating, |builder| {
                request.describe(builder)
            })
        };
        if let Some(arguments) =
            self.gate.definition().records_arguments().then(|| parsing(request.size(), describe)).flatten()
        {
            self.line.set_arguments(arguments);
        }
    }

    /// Step 4 alone. It grants nothing.
    pub(crate) fn precheck(&self, request: &impl GateRequest) -> Result<Precheck, Refusal> {
        self.gates.broker.calls().precheck(&self.caller, &self.gate.config, request)
    }
}

/// Returns whether the call is mutating.
fn name_tool(line: &OpenCall, target: Target<'_>, gate: &LoadedGate, tokens: &CallerTokens) -> bool {
    let (mut tool, mutating) =
        (gate.redactor.bytes(target.tool().as_bytes()), !target.is_read_only(gate.read_only()));
    tokens.mask(&mut tool);
    line.set_tool(&String::from_utf8_lossy(&tool), mutating);
    mutating
}

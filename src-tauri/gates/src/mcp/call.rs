//! What the pipeline's steps mean for a client's MCP message.

use std::borrow::Cow;
use std::pin::pin;
use std::sync::Arc;

use axum::http::{HeaderMap, HeaderValue};
use lanyard_broker::Refusal;
use lanyard_broker::calls::{GateRequest, OpenCall, Permit, Precheck, RequestPreview};
use lanyard_mcp::{JsonObject, MAX_MEMBERS, Outcome, to_json};
use lanyard_policy::{Arguments, Reason, Target};
use serde_json::value::RawValue;

use super::exchange::{exchange, link_of};
use super::method::Method;
use super::outlet::{Outlet, keep_masks_out_of, redact};
use crate::authority::while_authorized;
use crate::body::parsing;
use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::pipeline::{CallContext, OutgoingRequest};
use crate::preview::{PreviewBuilder, TooLarge};
use crate::{json, preview, tokens};

/// What a tool call can have beside its arguments, and the name under which a person is shown each among the headers.
const BESIDE_ARGUMENTS: [(&str, &str); 4] = [
    ("_meta", "mcp-meta"),
    ("task", "mcp-task"),
    ("inputResponses", "mcp-input-responses"),
    ("requestState", "mcp-request-state"),
];

/// A message for the server. It lacks only an id, and the part of `_meta` that belongs to the gate's own connection.
pub(super) struct McpCall {
    pub(super) gates: Gates,
    pub(super) gate: Arc<LoadedGate>,
    pub(super) method: Method,
    pub(super) params: JsonObject,
    pub(super) outlet: Arc<Outlet>,
    /// For a request about one of the caller's tasks, the tool that started it. Whoever may use that may follow it.
    task_tool: Option<String>,
}

/// What any scope on the gate allows.
pub(super) struct Visit;

impl McpCall {
    pub(super) fn new(
        call: &CallContext,
        method: Method,
        params: JsonObject,
        outlet: Arc<Outlet>,
    ) -> Result<Self, Refusal> {
        // This comes before the broker sees the name, which it may write to the audit trail.
        if let Method::CallTool(name) | Method::Unknown { name, .. } = &method {
            call.tokens.keep_out_of("the tool's name", name.as_bytes())?;
        }
        let params = method.params_to_send(params);
        let task_tool = match (&method, &outlet.session) {
            (Method::Read(..), Some(session)) => {
                params.get::<String>("taskId").and_then(|id| session.tasks.tool_of(&id))
            }
            _ => None,
        };
        Ok(Self { gates: call.gates.clone(), gate: call.gate.clone(), method, params, outlet, task_tool })
    }

    async fn prepare_tool_call(&mut self, call: &CallContext, tool: &str) -> Result<(), Refusal> {
        let link = link_of(&self.gate, &self.outlet)?;
        let connection = link.connection().await?;
        let name = self.gate.definition().token_argument();
        let json = self.params.raw("arguments").map_or("{}", |json| json.get());
        let mut arguments = parsing(json.len(), || JsonObject::parse(json)).ok_or_else(|| {
            let detail = format!("the call has more than the limit of {MAX_MEMBERS} arguments, or one whose name is not Unicode");
            Refusal::new(Reason::TooLarge, detail)
        })?;
        // Finding the tool can cost a request, so it is done only where its schema changes the outcome.
        let needs_schema = self.gate.token_value().is_some()
            || tokens::is_empty(&arguments, name)
            || connection.takes_argument_headers();
        let is_declared = needs_schema
            && self.gates.find_tool(&self.gate, &link, tool).await?.is_some_and(|tool| tool.declares(name));
        if tokens::swap_token_argument(call, &mut arguments, is_declared)? {
            self.params.set("arguments", arguments);
        }
        Ok(())
    }
}

impl GateRequest for McpCall {
    fn target(&self) -> Target<'_> {
        self.task_tool.as_deref().map_or_else(|| self.method.target(), Target::Read)
    }

    /// A tool's own arguments, or the params of any other method. A prompt has both.
    fn arguments(&self) -> Option<Arguments> {
        if self.task_tool.is_some() {
            return None;
        }
        Some(parsing(self.size(), || {
            let mut arguments = Arguments::default();
            arguments.client_folder =
                self.outlet.session.as_ref().and_then(|session| session.profile.folder.clone());
            if let Some(session) =
                self.outlet.session.as_ref().filter(|_| !self.outlet.rules.folders.is_empty())
            {
                let responses: JsonObject = self.params.get("inputResponses").unwrap_or_default();
                let answers = responses.iter().filter_map(|(_, json)| JsonObject::parse(json.get()));
                answers.for_each(|answer| session.roots.note(&answer));
                match session.roots.all() {
                    Some(roots) => arguments.client_roots = roots,
                    None => arguments.add_unreadable(),
                }
            }
            if let Some(json) = self.params.raw("arguments") {
                arguments.add_json(json.get());
            }
            if !matches!(self.method, Method::CallTool(_)) {
                let mut params = self.params.clone();
                BESIDE_ARGUMENTS.iter().for_each(|(member, _)| drop(params.remove(member)));
                arguments.add_json(to_json(&params).get());
            } else if self.gate.token_value().is_some() {
                arguments.remove(self.gate.definition().token_argument());
            }
            arguments
        }))
    }

    fn redact(&self, text: &str) -> String {
        self.gate.redactor.text(text)
    }

    fn preview(&self) -> Result<RequestPreview, Refusal> {
        preview::build(&self.gate.reply_redactor(), |builder| self.describe(builder))
    }

    /// Spacing does not count, and nor does the order of the arguments, which a model does not keep to.
    fn exact_parts(&self) -> Option<Vec<Cow<'_, [u8]>>> {
        let Method::CallTool(tool) = &self.method else { return None };
        parsing(self.size(), || {
            let arguments = JsonObject::parse(self.params.raw("arguments").map_or("{}", RawValue::get))?;
            let mut members = Vec::from_iter(arguments.iter());
            members.sort_by_key(|(name, _)| *name);
            let compact = |value: &RawValue| {
                json::tokens(value).flat_map(|token| token.text.bytes()).collect::<Vec<_>>()
            };
            let members = members.into_iter().flat_map(|(name, value)| [name.into(), compact(value)]);
            // One part, where each argument has two, so that it cannot be taken for an argument.
            let beside = self.params.clone().only(&BESIDE_ARGUMENTS.map(|(member, _)| member));
            let beside = (!beside.is_empty()).then(|| compact(&to_json(&beside)));
            Some([tool.as_bytes().into()].into_iter().chain(members.chain(beside).map(Cow::Owned)).collect())
        })
    }
}

impl OutgoingRequest for McpCall {
    type Reply = Outcome;

    async fn prepare(&mut self, call: &CallContext, precheck: Precheck) -> Result<(), Refusal> {
        // A kept request allows only the same call again, and clients put an id in `_meta` that is new with each try.
        if precheck.will_ask
            && matches!(self.method, Method::CallTool(_))
            && self.gate.definition().keep_requests.is_some()
        {
            self.params.remove("_meta");
        }
        // The server is started now, so that one that cannot start spends no use and troubles no person.
        match &self.method {
            Method::CallTool(tool) => {
                let tool = tool.clone();
                self.prepare_tool_call(call, &tool).await?;
            }
            Method::Unknown { .. } => drop(link_of(&self.gate, &self.outlet)?.connection().await?),
            _ => {}
        }
        if self.params.contains("inputResponses") {
            let responses = self.params.get("inputResponses").unwrap_or_default();
            self.params.set("inputResponses", self.outlet.rules.folders.bound_responses(responses).await);
        }
        // The task that gets this input may be an edit.
        let is_input = matches!(self.method, Method::Read("tasks/update", _));
        if is_input || !self.target().is_read_only(self.gate.read_only()) {
            keep_masks_out_of(&self.gate.reply_redactor(), &self.params)?;
        }
        call.keep_tokens_out_of("the arguments", &self.params)
    }

    fn describe(&self, builder: &mut PreviewBuilder<'_>) -> Result<Box<RawValue>, TooLarge> {
        let is_tool_call = matches!(self.method, Method::CallTool(_));
        let mut beside = HeaderMap::new();
        for (member, shown) in BESIDE_ARGUMENTS.into_iter().filter(|_| is_tool_call) {
            let Some(json) = self.params.raw(member) else { continue };
            let text: String = json::tokens(json).map(|token| token.text).collect();
            // The only control character that JSON's strings may hold as it is.
            beside.insert(
                shown,
                HeaderValue::from_bytes(text.replace('\x7f', "\\u007f").as_bytes()).map_err(|_| TooLarge)?,
            );
        }
        builder.headers(&beside, &self.gate.mcp().map(|upstream| upstream.headers()).unwrap_or_default())?;
        match (is_tool_call, self.params.raw("arguments")) {
            (true, Some(arguments)) => builder.json("/arguments", arguments),
            (true, None) => Ok(to_json(&JsonObject::default())),
            (false, _) => builder.json("/arguments", &to_json(&self.params)),
        }
    }

    fn size(&self) -> usize {
        self.params.size()
    }

    async fn forward(permit: Permit<Self>) -> Result<Outcome, Refusal> {
        let (call, authority) = permit.into_parts();
        let gate = call.gate.clone();
        if call.task_tool.is_some() {
            authority.call().set_tool(&call.method.target().tool(), false);
        }
        let withdraw_questions = call.outlet.abandoned.clone().drop_guard();
        let outcome = while_authorized(&authority, pin!(exchange(call, &authority))).await?;
        withdraw_questions.disarm();
        let redactor = gate.reply_redactor();
        let is_result = outcome.is_ok();
        let (Ok(reply) | Err(reply)) = outcome;
        let (reply, is_blanked) = redact(&redactor, reply)?;
        record_reply(authority.call(), &reply, is_result, is_blanked);
        Ok(if is_result { Ok(reply) } else { Err(reply) })
    }
}

impl GateRequest for Visit {
    fn target(&self) -> Target<'_> {
        Target::Visit
    }

    fn arguments(&self) -> Option<Arguments> {
        Some(Arguments::default())
    }

    fn redact(&self, text: &str) -> String {
        text.into()
    }

    fn preview(&self) -> Result<RequestPreview, Refusal> {
        Err(Refusal::internal("nobody is asked about a visit"))
    }

    fn exact_parts(&self) -> Option<Vec<Cow<'_, [u8]>>> {
        None
    }
}

/// `reply` is a result, or else a JSON-RPC error.
fn record_reply(line: &OpenCall, reply: &JsonObject, is_result: bool, is_blanked: bool) {
    #[derive(serde::Deserialize)]
    struct Content {
        text: Option<String>,
    }

    let first_text = || reply.get::<Vec<Content>>("content")?.into_iter().find_map(|content| content.text);
    let error = match is_result {
        true => (reply.get("isError") == Some(true)).then(|| first_text().unwrap_or_default()),
        false => Some(reply.get("message").unwrap_or_default()),
    };
    line.answer(None, error.as_deref());
    line.add_reply(reply.iter().map(|(_, json)| json.get().len()).sum(), &[], is_blanked);
}

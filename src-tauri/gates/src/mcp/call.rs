//! Which MCP requests pass a gate, and what the pipeline's steps mean for them.

use std::borrow::Cow;
use std::sync::Arc;

use axum::http::HeaderMap;
use lanyard_broker::Refusal;
use lanyard_broker::calls::{GateRequest, OpenCall, Permit, RequestPreview};
use lanyard_mcp::{JsonObject, MAX_MEMBERS, Outcome, Request, to_json};
use lanyard_policy::{Reason, Target};
use serde_json::value::RawValue;

use super::reply::ProgressSender;
use crate::authority::while_authorized;
use crate::body::parsing;
use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::pipeline::{CallContext, OutgoingRequest};
use crate::preview::{PreviewBuilder, TooLarge};
use crate::redaction::Redactor;
use crate::{json, preview, tokens};

/// The read-only methods, each with the members of its params that are passed on.
const READ_METHODS: [(&str, &[&str]); 6] = [
    ("resources/list", &["cursor"]),
    ("resources/templates/list", &["cursor"]),
    ("resources/read", &["uri"]),
    ("prompts/list", &["cursor"]),
    ("prompts/get", &["name", "arguments"]),
    ("completion/complete", &["ref", "argument", "context"]),
];

/// A method that passes. Any other is unknown to the caller, and never reaches the server.
pub(super) enum Method {
    /// `initialize` or `server/discover`, answered from the gate's own handshake with the server.
    Handshake,
    ListTools,
    /// With the tool's name.
    CallTool(String),
    /// A row of [`READ_METHODS`].
    Read(&'static str, &'static [&'static str]),
}

/// A request for the server. It lacks only an id and `_meta`, which belong to the gate's own connection.
pub(super) struct McpCall {
    gates: Gates,
    gate: Arc<LoadedGate>,
    method: Method,
    params: JsonObject,
    progress: ProgressSender,
}

impl Method {
    pub(super) fn target(&self) -> Target<'_> {
        match self {
            Self::Handshake | Self::ListTools => Target::Visit,
            Self::CallTool(name) => Target::Tool(name),
            Self::Read(method, _) => Target::Read(method),
        }
    }

    pub(super) fn of(request: &Request) -> Option<Self> {
        match request.method.as_str() {
            "initialize" | "server/discover" => Some(Self::Handshake),
            "tools/list" => Some(Self::ListTools),
            "tools/call" => {
                let is_object = |json: &str| json.starts_with('{') || json == "null";
                let has_arguments = request.params.raw("arguments").is_none_or(|json| is_object(json.get()));
                request.params.get("name").filter(|_| has_arguments).map(Self::CallTool)
            }
            other => READ_METHODS
                .iter()
                .find(|(name, _)| *name == other)
                .map(|&(name, members)| Self::Read(name, members)),
        }
    }
}

impl McpCall {
    /// Keeps only the known members of `params`. Go's parser would take a stray `Name` for the tool's `name`.
    pub(super) fn new(
        call: &CallContext,
        method: Method,
        params: JsonObject,
        progress: ProgressSender,
    ) -> Result<Self, Refusal> {
        let params = match &method {
            Method::Handshake | Method::ListTools => JsonObject::default(),
            Method::Read(_, members) => params.only(members),
            Method::CallTool(name) => {
                // This comes before the broker sees the name, which it may write to the audit trail.
                call.tokens.keep_out_of("the tool's name", name.as_bytes())?;
                let mut params = params.only(&["name", "arguments"]).with("name", name);
                if params.raw("arguments").is_some_and(|arguments| arguments.get() == "null") {
                    params.remove("arguments");
                }
                params
            }
        };
        Ok(Self { gates: call.gates.clone(), gate: call.gate.clone(), method, params, progress })
    }

    /// A request that any scope on the gate allows.
    pub(super) fn visit(call: &CallContext) -> Self {
        let (gates, gate) = (call.gates.clone(), call.gate.clone());
        Self {
            gates,
            gate,
            method: Method::Handshake,
            params: JsonObject::default(),
            progress: ProgressSender::default(),
        }
    }

    /// The server's answer, not yet redacted.
    async fn exchange(self) -> Result<Outcome, Refusal> {
        let Self { gates, gate, method, params, progress } = self;
        let method = match method {
            Method::Handshake => return Ok(Ok(gate.mcp()?.connection().await?.offer())),
            Method::ListTools => {
                let (gate, tools) = gates.list_tools(gate).await?;
                let tools: Vec<_> = tools.iter().map(|tool| tool.for_agent(&gate)).collect();
                return Ok(Ok(JsonObject::default().with("tools", tools)));
            }
            Method::CallTool(_) => "tools/call",
            Method::Read(method, _) => method,
        };
        let report = |report| progress.send(report, |message| gate.reply_redactor().text(message));
        Ok(gate.mcp()?.connection().await?.request(method, params, report).await?)
    }
}

impl GateRequest for McpCall {
    fn target(&self) -> Target<'_> {
        self.method.target()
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
            let compact =
                |value| json::tokens(value).flat_map(|token| token.text.bytes()).collect::<Vec<_>>();
            let members = members.into_iter().flat_map(|(name, value)| [name.into(), compact(value)]);
            Some([tool.as_bytes().into()].into_iter().chain(members.map(Cow::Owned)).collect())
        })
    }
}

impl OutgoingRequest for McpCall {
    type Reply = Outcome;

    async fn prepare(&mut self, call: &CallContext, _will_ask: bool) -> Result<(), Refusal> {
        if let Method::CallTool(tool) = &self.method {
            // The server is started now, so that one that cannot start spends no use and troubles no person.
            let connection = self.gate.mcp()?.connection().await?;
            let name = self.gate.definition().token_argument();
            let json = self.params.raw("arguments").map_or("{}", |json| json.get());
            let mut arguments = parsing(json.len(), || JsonObject::parse(json)).ok_or_else(|| {
                Refusal::new(
                    Reason::TooLarge,
                    format!("the call has more than the limit of {MAX_MEMBERS} arguments"),
                )
            })?;
            // Finding the tool can cost a request, so it is done only where its schema changes the outcome.
            let is_declared = (self.gate.token_value().is_some() || tokens::is_empty(&arguments, name))
                && connection.tool(tool).await?.is_some_and(|tool| tool.declares(name));
            if tokens::swap_token_argument(call, &mut arguments, is_declared)? {
                self.params.set("arguments", arguments);
            }
        }
        self.params.iter().try_for_each(|(_, json)| {
            parsing(json.get().len(), || call.tokens.keep_out_of_json("the arguments", json))
        })
    }

    fn describe(&self, builder: &mut PreviewBuilder<'_>) -> Result<Box<RawValue>, TooLarge> {
        builder.headers(
            &HeaderMap::new(),
            &self.gate.mcp().map(|upstream| upstream.headers()).unwrap_or_default(),
        )?;
        match (&self.method, self.params.raw("arguments")) {
            (Method::CallTool(_), Some(arguments)) => builder.json("/arguments", arguments),
            (Method::CallTool(_), None) => Ok(to_json(&JsonObject::default())),
            _ => builder.json("/arguments", &to_json(&self.params)),
        }
    }

    fn size(&self) -> usize {
        self.params.iter().map(|(_, json)| json.get().len()).sum()
    }

    async fn forward(permit: Permit<Self>) -> Result<Outcome, Refusal> {
        let (call, authority) = permit.into_parts();
        let gate = call.gate.clone();
        let outcome = while_authorized(&authority, call.exchange()).await?;
        let redactor = gate.reply_redactor();
        let is_result = outcome.is_ok();
        let (Ok(reply) | Err(reply)) = outcome;
        let (reply, is_blanked) = redact(&redactor, reply)?;
        record_reply(authority.call(), &reply, is_result, is_blanked);
        Ok(if is_result { Ok(reply) } else { Err(reply) })
    }
}

/// Also says whether anything was blanked.
fn redact(redactor: &Redactor, object: JsonObject) -> Result<(JsonObject, bool), Refusal> {
    if redactor.is_empty() {
        return Ok((object, false));
    }
    match redactor.json(&to_json(&object)).map_err(Refusal::internal)? {
        Some(json) => Ok((serde_json::from_str(json.get()).map_err(Refusal::internal)?, true)),
        None => Ok((object, false)),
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

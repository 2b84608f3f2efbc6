//! What passes an MCP gate. Any method that is not here is unknown to the caller, and never reaches the server.

use std::sync::Arc;

use lanyard_broker::Refusal;
use lanyard_broker::calls::Pass;
use lanyard_mcp::failure_text;
use lanyard_policy::Reason;
use rmcp::model::{
    CallToolRequest, CallToolRequestParams, CallToolResponse, CallToolResult, ClientRequest, CompleteRequest,
    CompleteRequestParams, CompleteResult, ContentBlock, CustomRequest, CustomResult, DiscoverResult,
    ErrorCode, GetPromptRequest, GetPromptRequestParams, GetPromptResponse, GetPromptResult,
    InitializeRequestParams, InitializeResult, ListPromptsRequest, ListPromptsResult,
    ListResourceTemplatesRequest, ListResourceTemplatesResult, ListResourcesRequest, ListResourcesResult,
    ListToolsResult, PaginatedRequestParams, ReadResourceRequest, ReadResourceRequestParams,
    ReadResourceResponse, ReadResourceResult, ServerConfig,
};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer, ServerHandler};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::cancellations::CallerKey;
use super::tools::{declares, for_agents, is_read_only};
use super::upstream::connection::CallError;
use super::upstream::progress::Listener;
use crate::gates::Gates;
use crate::loaded::{LoadedGate, TokenAction};
use crate::tokens::CallerTokens;

const AFTER_A_FAULT: &str = ". The call was not retried: if it changes things, check what it did before you \
                             repeat it. Your person can see this gate's health in Lanyard";

type Context = RequestContext<RoleServer>;

/// Answers one request, for a caller that has shown a good token.
pub struct Handler {
    pub gates: Gates,
    pub gate: Arc<LoadedGate>,
    pub pass: Pass,
    pub tokens: CallerTokens,
    pub caller: CallerKey,
}

/// Lets rmcp negotiate the protocol revision, on behalf of a server that had to be started first.
struct Negotiator(ServerConfig);

impl ServerHandler for Negotiator {
    fn get_info(&self) -> ServerConfig {
        self.0.clone()
    }
}

impl ServerHandler for Handler {
    async fn initialize(
        &self,
        request: InitializeRequestParams,
        context: Context,
    ) -> Result<InitializeResult, ErrorData> {
        self.run(&context, self.negotiator()).await?.initialize(request, context).await
    }

    async fn discover(&self, context: Context) -> Result<DiscoverResult, ErrorData> {
        self.run(&context, self.negotiator()).await?.discover(context).await
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        context: Context,
    ) -> Result<ListToolsResult, ErrorData> {
        let list = async {
            self.gates.broker.calls().allow_visit(&self.pass)?;
            let (gate, tools) = self.gates.list_tools(self.gate.clone()).await?;
            Ok(ListToolsResult::with_all_items(tools.iter().map(|tool| for_agents(&gate, tool)).collect()))
        };
        Ok(self.run(&context, list).await?)
    }

    async fn call_tool(
        &self,
        call: CallToolRequestParams,
        context: Context,
    ) -> Result<CallToolResponse, ErrorData> {
        match self.run(&context, self.call(call, &context)).await {
            Ok(result) => Ok(result.into()),
            Err(CallError::Refused(refusal)) => {
                Ok(CallToolResult::error(vec![ContentBlock::text(words(&refusal))]).into())
            }
            Err(failure) => Err(failure.into()),
        }
    }

    async fn list_resources(
        &self,
        page: Option<PaginatedRequestParams>,
        context: Context,
    ) -> Result<ListResourcesResult, ErrorData> {
        self.read(ListResourcesRequest::with_param(cursor_of(page)).into(), &context).await
    }

    async fn list_resource_templates(
        &self,
        page: Option<PaginatedRequestParams>,
        context: Context,
    ) -> Result<ListResourceTemplatesResult, ErrorData> {
        self.read(ListResourceTemplatesRequest::with_param(cursor_of(page)).into(), &context).await
    }

    async fn read_resource(
        &self,
        request: ReadResourceRequestParams,
        context: Context,
    ) -> Result<ReadResourceResponse, ErrorData> {
        let request = ReadResourceRequest::new(ReadResourceRequestParams::new(request.uri));
        self.read::<ReadResourceResult>(request.into(), &context).await.map(Into::into)
    }

    async fn list_prompts(
        &self,
        page: Option<PaginatedRequestParams>,
        context: Context,
    ) -> Result<ListPromptsResult, ErrorData> {
        self.read(ListPromptsRequest::with_param(cursor_of(page)).into(), &context).await
    }

    async fn get_prompt(
        &self,
        request: GetPromptRequestParams,
        context: Context,
    ) -> Result<GetPromptResponse, ErrorData> {
        let mut bare = GetPromptRequestParams::new(request.name);
        bare.arguments = request.arguments;
        self.read::<GetPromptResult>(GetPromptRequest::new(bare).into(), &context).await.map(Into::into)
    }

    async fn complete(
        &self,
        mut request: CompleteRequestParams,
        context: Context,
    ) -> Result<CompleteResult, ErrorData> {
        request.meta = None;
        self.read(CompleteRequest::new(request).into(), &context).await
    }

    async fn on_custom_request(&self, _: CustomRequest, _: Context) -> Result<CustomResult, ErrorData> {
        let detail = "this method does not pass a Lanyard gate, or its params are not as MCP has them";
        Err(ErrorData::new(ErrorCode::METHOD_NOT_FOUND, detail, None))
    }
}

impl Handler {
    async fn negotiator(&self) -> Result<Negotiator, CallError> {
        self.gates.broker.calls().allow_visit(&self.pass)?;
        Ok(Negotiator(self.gate.mcp()?.connection().await?.offer()))
    }

    async fn call(
        &self,
        call: CallToolRequestParams,
        context: &Context,
    ) -> Result<CallToolResult, CallError> {
        let (broker, pass) = (&self.gates.broker, &self.pass);
        let mut gate = self.gate.clone();
        if gate.definition().read_only.is_none() && broker.calls().may_visit(pass) {
            (gate, _) = self.gates.list_tools(gate).await?;
        }
        // The name goes into the audit trail.
        self.tokens.keep_out_of("the tool's name", call.name.as_bytes())?;
        let is_read_only = is_read_only(&gate, &call.name);
        let tool = gate.redactor.text(&call.name);
        let edit = if is_read_only {
            broker.calls().allow_read(pass, &tool).map(|()| None)?
        } else {
            Some(broker.calls().consider_edit(pass, gate.record(), &tool)?)
        };

        // The server is started first: one that cannot start spends no use, and troubles no person.
        let mut connection = gate.mcp()?.connection().await?;
        let name = gate.definition().token_argument();
        let is_wanted = gate.token_value.is_some()
            && connection.tool(&call.name).await?.is_some_and(|tool| declares(&tool, name));
        let action = gate.token_action(is_read_only, is_wanted, pass.has_own_token_in_argument());
        let mut arguments = call.arguments;
        if let Some(arguments) = arguments.as_mut().filter(|_| !matches!(action, TokenAction::Keep)) {
            arguments.shift_remove(name);
        }
        self.tokens
            .keep_out_of("the arguments", &serde_json::to_vec(&arguments).map_err(Refusal::internal)?)?;

        if let Some(edit) = edit {
            let is_asked = edit.needs_an_answer();
            let for_a_person = || {
                let mut arguments = Value::Object(arguments.clone().unwrap_or_default());
                gate.redactor.json(&mut arguments);
                arguments
            };
            broker.calls().allow_edit(edit, for_a_person).await?;
            if is_asked {
                connection = gate.mcp()?.connection().await?;
            }
        }
        if let TokenAction::Fill(key) = action {
            arguments.get_or_insert_default().insert(name.into(), key.into());
        }
        let mut forwarded = CallToolRequestParams::new(call.name);
        forwarded.arguments = arguments;
        connection.ask(CallToolRequest::new(forwarded).into(), Listener::of(context)).await
    }

    /// Resources and prompts are read-only calls, with the method for the tool's name.
    async fn read<T: DeserializeOwned>(
        &self,
        request: ClientRequest,
        context: &Context,
    ) -> Result<T, ErrorData> {
        let read = async {
            self.gates.broker.calls().allow_read(&self.pass, request.method())?;
            self.tokens
                .keep_out_of("the request", &serde_json::to_vec(&request).map_err(Refusal::internal)?)?;
            self.gate.mcp()?.connection().await?.ask(request, Listener::of(context)).await
        };
        Ok(self.run(context, read).await?)
    }

    /// Dropping `work` withdraws its question to a person, or cancels its request to the server.
    async fn run<T>(
        &self,
        context: &Context,
        work: impl Future<Output = Result<T, CallError>>,
    ) -> Result<T, CallError> {
        tokio::select! {
            biased;
            () = context.ct.cancelled() => {}
            () = self.gates.cancellations.cancelled(self.caller, &context.id) => {}
            outcome = work => return outcome,
        }
        Err(CallError::Error(ErrorData::internal_error("the request was cancelled", None)))
    }
}

impl From<CallError> for ErrorData {
    fn from(failure: CallError) -> Self {
        match failure {
            CallError::Error(error) => error,
            CallError::Refused(refusal) => Self::internal_error(words(&refusal), None),
        }
    }
}

fn words(refusal: &Refusal) -> String {
    let is_fault = matches!(refusal.reason, Reason::UpstreamFailed | Reason::UpstreamSilent);
    let advice = if is_fault { AFTER_A_FAULT } else { "" };
    let is_refusal = !is_fault && refusal.reason != Reason::Internal;
    failure_text(&refusal.reason.to_string(), is_refusal, &format!("{}{advice}", refusal.with_hint()))
}

fn cursor_of(page: Option<PaginatedRequestParams>) -> PaginatedRequestParams {
    PaginatedRequestParams::default().with_cursor(page.and_then(|page| page.cursor))
}

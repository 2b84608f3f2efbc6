//! What the pipeline's steps mean for an HTTP request.

use std::borrow::Cow;
use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::Response;
use lanyard_api::{CallRoute, GateKind};
use lanyard_broker::Refusal;
use lanyard_broker::calls::{GateRequest, Permit, Precheck, RequestPreview};
use lanyard_mcp::{JsonObject, to_json};
use lanyard_policy::{Arguments, Target, lists_route};
use percent_encoding::percent_decode_str;
use serde_json::value::RawValue;
use tokio_util::sync::CancellationToken;

use super::body::RequestBody;
use super::headers;
use super::links::GateAddress;
use super::range::RangeRequest;
use super::route::Route;
use super::speaks::{Meaning, Push, is_from_git};
use super::upstream::HttpUpstream;
use crate::authority::while_authorized;
use crate::budget::{BodyBudget, StreamBudget};
use crate::loaded::LoadedGate;
use crate::pipeline::{CallContext, IncomingRequest, OutgoingRequest};
use crate::preview::{self, PreviewBuilder, TooLarge};

/// A request whose body has been read, if it is of a kind that could hold the token field.
pub(super) struct ReceivedRequest {
    head: Parts,
    route: Route,
    body: RequestBody,
}

/// A request for the upstream. It lacks only the gate's base URL and headers, which hold the keys.
pub(super) struct HttpCall {
    gate: Arc<LoadedGate>,
    route: Route,
    headers: HeaderMap,
    body: RequestBody,
    meaning: Meaning,
    /// The route, as a scope names it.
    tool: String,
    address: GateAddress,
    abort_connection: CancellationToken,
    /// For what streams, in either direction.
    budget: StreamBudget,
}

impl IncomingRequest for ReceivedRequest {
    const KIND: GateKind = GateKind::Http;
    const VIA: CallRoute = CallRoute::Http;
    const ROUTE: &'static str = "/gate/{name}";

    async fn read(head: Parts, body: Body, budget: &BodyBudget) -> Result<Self, Refusal> {
        Ok(Self {
            route: Route::of(&head)?,
            body: RequestBody::receive(&head.headers, body, budget).await?,
            head,
        })
    }

    fn target(&self) -> Option<Target<'_>> {
        Some(target_of(&self.route, &self.body))
    }

    fn token_argument(&self, name: &str) -> Option<String> {
        self.body.text_field(name)
    }
}

impl HttpCall {
    pub(super) async fn new(received: ReceivedRequest, call: &CallContext) -> Result<Self, Refusal> {
        let ReceivedRequest { head, route, mut body } = received;
        // This comes before the broker sees the path, which it may write to the audit trail.
        call.tokens.keep_out_of("the URL", head.uri.to_string().as_bytes())?;
        body.require_unambiguous()?;
        let headers = headers::for_upstream(&head.headers, &call.tokens, &call.gate.redactor);
        Ok(Self {
            gate: call.gate.clone(),
            meaning: Meaning::of(call.gate.definition(), &route, &headers, &mut body, &call.budget).await?,
            tool: target_of(&route, &body).tool(),
            route,
            headers,
            body,
            address: GateAddress::of(&head, &call.gate.name),
            abort_connection: call.connection.abort.clone(),
            budget: call.budget.for_streams(),
        })
    }

    /// The push, if git itself is sending one.
    pub(super) fn git_push(&self) -> Option<Push> {
        let Meaning::Known { push, .. } = &self.meaning else { return None };
        push.clone().filter(|_| is_from_git(&self.headers))
    }
}

impl GateRequest for HttpCall {
    fn target(&self) -> Target<'_> {
        match (self.meaning.is_read(), target_of(&self.route, &self.body)) {
            (None, target) | (_, target @ Target::Route { may_override_method: true, .. }) => target,
            (Some(true), _) => Target::Read(&self.tool),
            (Some(false), _) => Target::Edit(&self.tool),
        }
    }

    fn arguments(&self) -> Option<Arguments> {
        let key_field = self.gate.token_value().map(|_| self.gate.definition().token_argument());
        let mut arguments = self.meaning.arguments(|| {
            let mut fields = self.body.arguments(&self.headers, key_field);
            fields.add_form(self.route.query().unwrap_or_default());
            fields
        });
        let may_override_method = self.route.may_override_method() || self.body.may_override_method();
        arguments.set_route(self.route.method.as_str(), self.route.path(), may_override_method);
        Some(arguments)
    }

    fn redact(&self, text: &str) -> String {
        self.gate.redactor.text(text)
    }

    fn preview(&self) -> Result<RequestPreview, Refusal> {
        preview::build(&self.gate.reply_redactor(), |builder| self.describe(builder))
    }

    fn exact_parts(&self) -> Option<Vec<Cow<'_, [u8]>>> {
        let line =
            [self.route.method.as_str(), self.route.exact_path(), self.route.query().unwrap_or_default()]
                .map(str::as_bytes);
        // The values of one name keep their order.
        let mut headers = Vec::from_iter(&self.headers);
        headers.sort_by_key(|(name, _)| name.as_str());
        let headers = headers.into_iter().flat_map(|(name, value)| [name.as_ref(), value.as_bytes()]);
        Some(line.into_iter().chain([self.body.whole()?]).chain(headers).map(Cow::from).collect())
    }
}

impl OutgoingRequest for HttpCall {
    type Reply = Response;

    async fn prepare(&mut self, call: &CallContext, precheck: Precheck) -> Result<(), Refusal> {
        // Whatever is wrong with the upstream or the URL is found now, before a use is spent on it.
        self.route.under(&self.gate.http()?.endpoint().url)?;
        if precheck.will_ask {
            self.body.read_for_preview(&call.budget).await?;
        } else if precheck.has_rules {
            self.body.read_for_rules(&call.budget).await?;
        }
        let definition = self.gate.definition();
        let needs_token = self.gate.token_value().is_some()
            && lists_route(definition.token_routes(), true, self.route.method.as_str(), self.route.path());
        if needs_token && self.body.make_an_object_if_empty() {
            self.headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        }
        self.body.swap_token_field(call, needs_token)?;
        if !self.target().is_read_only(self.gate.read_only()) {
            let query = Cow::from(percent_decode_str(self.route.query().unwrap_or_default()));
            self.gate.redactor.keep_masks_out_of(&query)?;
            self.body.keep_masks_out(&self.gate.redactor, &call.budget).await?;
        }
        if let Some(length) = self.body.length().filter(|&length| length > 0) {
            self.headers.insert(header::CONTENT_LENGTH, length.into());
        }
        Ok(())
    }

    fn describe(&self, builder: &mut PreviewBuilder<'_>) -> Result<Box<RawValue>, TooLarge> {
        let endpoint = self.gate.http().ok().map(HttpUpstream::endpoint);
        let mut from_gate = endpoint.map(|endpoint| endpoint.headers.clone()).unwrap_or_default();
        from_gate.entry(header::HOST).or_insert(HeaderValue::from_static(""));
        builder.headers(&self.headers, &from_gate)?;
        let query = endpoint.map_or_else(
            || self.route.query().map(Into::into),
            |endpoint| self.route.query_under(&endpoint.url),
        );
        let query = query.map(|query| builder.text("/arguments/query", query.as_bytes(), Some("&")));
        let body = self.body.preview(builder, "/arguments/body")?;
        let mut shown = JsonObject::default();
        if let Meaning::Known { arguments, .. } = &self.meaning {
            for (name, json) in arguments.iter().filter(|(name, _)| *name != "query") {
                shown.set(name, builder.json(&format!("/arguments/{name}"), json)?);
            }
        }
        Ok(to_json(&shown.with("query", query.transpose()?).with("body", body)))
    }

    fn size(&self) -> usize {
        self.body.length().unwrap_or(0)
    }

    async fn forward(permit: Permit<Self>) -> Result<Response, Refusal> {
        let (Self { gate, route, mut headers, body, address, abort_connection, budget, .. }, authority) =
            permit.into_parts();
        let exchange = async {
            let upstream = gate.http()?;
            let range = RangeRequest::widen(&route.method, &mut headers, gate.reply_redactor().longest());
            let mut reply = upstream.send(route, headers, body, &authority, budget.clone()).await?;
            let asked = reply.url().clone();
            address.rewrite_links(reply.headers_mut(), &upstream.endpoint().url, &asked);
            upstream.relay(reply, range, gate.reply_redactor(), &authority, abort_connection, budget)
        };
        while_authorized(&authority, exchange).await
    }
}

fn target_of<'a>(route: &'a Route, body: &RequestBody) -> Target<'a> {
    let may_override_method = route.may_override_method() || body.may_override_method();
    Target::Route { method: route.method.as_str(), path: route.path(), may_override_method }
}

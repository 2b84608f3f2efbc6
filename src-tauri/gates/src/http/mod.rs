//! `/gate/<gate>/<path>`: an HTTP API behind the edit rule.

mod body;
mod headers;
mod route;
mod upstream;

use axum::extract::Request;
use axum::response::Response;
use lanyard_api::GateKind;
use lanyard_broker::Refusal;

use self::body::RequestBody;
use self::route::Route;
pub use self::upstream::HttpUpstream;
use crate::gates::{Gates, token_argument};
use crate::tokens::CallerTokens;

impl Gates {
    pub async fn pass_http(&self, request: Request) -> Result<Response, Refusal> {
        let (head, body) = request.into_parts();
        let route = Route::of(&head)?;
        let tokens = CallerTokens::in_headers(&head.headers);
        let showing = self.broker.calls().show(route.gate.clone(), "/gate/{name}", &tokens.0).await;
        let gate = self.open_as(&route.gate, GateKind::Http);
        let field = token_argument(&gate);
        let mut content = RequestBody::receive(&head.headers, body, &showing).await?;
        let argument = content.text_field(&field);
        let pass = self.broker.calls().admit(showing, argument.as_deref()).await?;
        let gate = gate?;

        let tokens = tokens.and_argument(argument.as_deref(), &pass);
        tokens.keep_out_of("the URL", head.uri.to_string().as_bytes())?;
        let is_read_only =
            route.is_read_only(gate.definition()) && !content.may_override_the_method(&head.headers);
        // It goes into the audit trail.
        let tool = gate.redactor.text(&route.tool());
        let edit = if is_read_only {
            self.broker.calls().allow_read(&pass, &tool).map(|()| None)?
        } else {
            Some(self.broker.calls().consider_edit(&pass, gate.record(), &tool)?)
        };

        let upstream = gate.http()?;
        let url = route.under(upstream.base())?;
        if edit.as_ref().is_some_and(|edit| edit.needs_an_answer()) {
            content = content.with_start_read().await?;
        }
        let sent = content
            .rewritten(&field, gate.token_action(is_read_only, true, pass.has_own_token_in_argument()))?;
        tokens.keep_out_of("the body", sent.as_ref().unwrap_or(content.start()))?;
        if let Some(edit) = edit {
            let body = edit.needs_an_answer().then(|| content.for_a_person(&field));
            let arguments = || {
                let mut arguments = serde_json::json!({"query": route.query, "body": body});
                gate.redactor.json(&mut arguments);
                arguments
            };
            self.broker.calls().allow_edit(edit, arguments).await?;
        }

        let headers = headers::for_upstream(head.headers, &tokens, &gate.redactor);
        let content = sent.map_or(content, RequestBody::whole);
        Ok(upstream.forward(route.method, url, headers, content).await?)
    }
}

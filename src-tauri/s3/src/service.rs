//! The entry point for every S3 request. Nothing is parsed, and no body is read, until the token has been verified.

use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use http_body_util::BodyExt;
use lanyard_api::{CallRoute, Secret};
use lanyard_broker::Refusal;
use lanyard_broker::calls::{HttpRequestId, OpenCall};
use s3s::auth::SimpleAuth;
use s3s::config::{S3Config, StaticConfigProvider};
use s3s::service::S3ServiceBuilder;
use s3s::{S3Error, S3Result, s3_error};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use crate::body::{self, BodyOutcome};
use crate::fence::{Fence, RequestAuth};
use crate::gateway::Gateway;
use crate::metadata::HiddenDisposition;
use crate::operations::Operations;
use crate::record::record_reply;
use crate::reply::correct_xml;
use crate::unsupported::MAX_XML_BYTES;

/// Answers S3 requests. The server hands it each request on the gateway's port.
#[derive(Clone)]
pub struct S3Service {
    gateway: Gateway,
    s3: s3s::service::S3Service,
}

impl S3Service {
    /// A service for `gateway`'s back end.
    pub fn new(gateway: Gateway) -> Self {
        let mut config = S3Config::default();
        config.xml_max_body_size = MAX_XML_BYTES;
        let mut s3 = S3ServiceBuilder::new(Operations);
        s3.set_config(Arc::new(StaticConfigProvider::new(Arc::new(config))));
        // s3s runs the access check only if it has an auth provider. This one has no keys, so it accepts no
        // signature.
        s3.set_auth(SimpleAuth::new());
        s3.set_access(Fence);
        Self { gateway, s3: s3.build() }
    }

    /// Answers one request. Errors are S3's XML documents.
    ///
    /// `abort_connection` is cancelled if the token ends while the reply is being sent.
    pub async fn serve(&self, request: Request, abort_connection: CancellationToken) -> Response {
        // An empty body gets no `100 Continue`. After that botocore misreads the connection's next reply, and hangs.
        let skips_continue = request.headers().contains_key(header::EXPECT) && request.body().is_end_stream();
        let line = self.gateway.broker().calls().open_call(CallRoute::S3, request.extensions().get());
        let is_head = request.method() == Method::HEAD;
        let id = request.extensions().get::<HttpRequestId>().cloned();
        let response = self.handle(request, abort_connection, &line).await.unwrap_or_else(to_response);
        let mut response = record_reply(correct_xml(response, id.as_ref()), line, is_head);
        if skips_continue {
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }

    async fn handle(
        &self,
        request: Request,
        abort_connection: CancellationToken,
        line: &OpenCall,
    ) -> S3Result<Response<s3s::Body>> {
        let (mut parts, body) = request.into_parts();
        let request = format!("{} {}", parts.method, parts.uri.path());
        let auth = Arc::new(RequestAuth::new(
            self.gateway.clone(),
            &take_token(&mut parts.headers),
            request,
            line.clone(),
        )?);
        if is_form(&parts) {
            // s3s would read a form into memory before it asked the fence.
            return Err(auth.refuse_unknown_operation());
        }
        let (body, body_outcome) = body::check(&mut parts, body, auth.clone())?;
        if let Some(disposition) = HiddenDisposition::take(&mut parts.headers) {
            parts.extensions.insert(disposition);
        }
        parts.extensions.insert(auth.clone());
        parts.extensions.insert::<Arc<BodyOutcome>>(body_outcome.clone());

        let outcome = tokio::select! {
            biased;
            response = self.s3.call(Request::from_parts(parts, s3s::Body::http_body_unsync(body))) => Ok(response),
            reason = auth.token_ended() => Err(reason),
        };
        // The operation saw only a broken stream. This is the real cause.
        if let Some(error) = body_outcome.take_error() {
            return Err(error);
        }
        let response = outcome.map_err(|reason| auth.refuse_request(reason))?;
        let response = response.map_err(|_| s3_error!(InternalError))?;
        if response.status() == StatusCode::NOT_IMPLEMENTED && !auth.was_checked() {
            return Err(auth.refuse_unknown_operation());
        }
        Ok(response.map(|body| abort_when_token_ends(body, auth, abort_connection)))
    }
}

/// A body is not polled while its reader is stalled, so a task watches the token for as long as the body lives.
fn abort_when_token_ends(
    body: s3s::Body,
    auth: Arc<RequestAuth>,
    abort_connection: CancellationToken,
) -> s3s::Body {
    let is_streamed = body.bytes().is_none();
    if !is_streamed {
        return body;
    }
    let watcher = AbortOnDropHandle::new(tokio::spawn(async move {
        auth.refuse_request(auth.token_ended().await);
        abort_connection.cancel();
    }));
    s3s::Body::http_body_unsync(body.map_frame(move |frame| {
        let _kept_with_the_body = &watcher;
        frame
    }))
}

/// An S3 error response for a request that the listener's Host and Origin checks refused.
pub fn refusal_response(request: &Request, refusal: &Refusal) -> Response {
    let error = s3_error!(AccessDenied, "{}. {}", refusal.detail, refusal.hint.unwrap_or_default());
    correct_xml(to_response(error), request.extensions().get()).map(Body::new)
}

fn to_response(error: S3Error) -> Response<s3s::Body> {
    error
        .to_http_response()
        .unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response().map(|_| s3s::Body::empty()))
}

/// `Bearer <token>`, or SigV4 with the access key `JWT:<token>`. Any secret key will do, so the signature
/// proves nothing and is not checked. Empty if there is no token.
fn take_token(headers: &mut HeaderMap) -> Secret {
    let is_alone = headers.get_all(header::AUTHORIZATION).iter().count() == 1;
    let value = headers.remove(header::AUTHORIZATION).filter(|_| is_alone);
    let token = value.as_ref().and_then(|value| match value.to_str().ok()?.split_once(' ')? {
        (scheme, token) if scheme.eq_ignore_ascii_case("bearer") => Some(token.trim()),
        ("AWS4-HMAC-SHA256", fields) => fields
            .split(',')
            .find_map(|field| field.trim().strip_prefix("Credential=JWT:"))?
            .split('/')
            .next(),
        _ => None,
    });
    token.unwrap_or_default().into()
}

fn is_form(parts: &Parts) -> bool {
    let mut types = parts.headers.get_all(header::CONTENT_TYPE).iter();
    parts.method == Method::POST
        && types.any(|value| value.as_bytes().to_ascii_lowercase().starts_with(b"multipart/form-data"))
}

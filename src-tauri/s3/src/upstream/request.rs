//! Signing and sending one request, and turning its failure into an error that is safe to pass on.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use aws_credential_types::Credentials;
use aws_sigv4::http_request::{
    PayloadChecksumKind, PercentEncodingMode, SignableBody, SignableRequest, SigningSettings,
    UriPathNormalizationMode, sign,
};
use aws_sigv4::sign::v4::SigningParams;
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::StreamExt;
use lanyard_net::root_cause;
use reqwest::{Method, RequestBuilder, Response, StatusCode};
use s3s::crypto::{Checksum, Md5};
use s3s::xml::{Serialize, Serializer};
use s3s::{S3Error, S3ErrorCode, S3Result, StdError, s3_error};
use serde::de::DeserializeOwned;
use tokio::sync::Notify;

use super::responses::{error_code, read_up_to};
use super::{S3Upstream, trailer};
use crate::backend::{Payload, no_such_part};
use crate::checksum::{self, Algorithm};
use crate::escape;

/// For the response to an ordinary request.
const TIMEOUT: Duration = Duration::from_secs(10);
/// For the next bytes of a body. Longer than a client may stall, so that a slow client is not reported as a failing
/// upstream.
pub(crate) const BODY_TIMEOUT: Duration = Duration::from_secs(30);
/// For a copy, or the joining of parts.
const SLOW_TIMEOUT: Duration = Duration::from_secs(600);
const MAX_XML_BYTES: usize = 16 << 20;

/// Errors about the client's request. They are passed on by their code, without the upstream's words.
const PASSED_ON: [&str; 19] = [
    "BadDigest",
    "ConditionalRequestConflict",
    "EntityTooLarge",
    "EntityTooSmall",
    "InvalidArgument",
    "InvalidPart",
    "InvalidPartOrder",
    "InvalidRange",
    "InvalidRequest",
    "InvalidStorageClass",
    "InvalidTag",
    "KeyTooLongError",
    "MetadataTooLarge",
    "NoSuchKey",
    "NoSuchUpload",
    "NotImplemented",
    "PreconditionFailed",
    "RequestTimeout",
    "SlowDown",
];

pub(crate) struct UpstreamRequest {
    method: Method,
    /// Within the real bucket. Empty for the bucket itself.
    path: String,
    query: Vec<(&'static str, String)>,
    headers: Vec<(String, String)>,
    body: RequestBody,
    timeout: Duration,
}

enum RequestBody {
    Whole(Vec<u8>),
    Streamed(Payload),
    /// Already framed as `aws-chunked`.
    WithTrailer(Payload),
}

impl UpstreamRequest {
    pub(crate) fn new(method: Method, path: impl Into<String>) -> Self {
        let (path, body) = (path.into(), RequestBody::Whole(Vec::new()));
        Self { method, path, query: Vec::new(), headers: Vec::new(), body, timeout: TIMEOUT }
    }

    pub(crate) fn query(mut self, name: &'static str, value: impl ToString) -> Self {
        self.query.push((name, value.to_string()));
        self
    }

    pub(crate) fn query_if_given(self, name: &'static str, value: &str) -> Self {
        if value.is_empty() { self } else { self.query(name, value) }
    }

    pub(crate) fn header(self, name: &str, value: Option<impl AsRef<str>>) -> Self {
        self.headers(value.as_ref().map(|value| (name, value.as_ref())))
    }

    pub(crate) fn headers<'a>(mut self, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        self.headers.extend(pairs.into_iter().map(|(name, value)| (name.into(), value.into())));
        self
    }

    pub(crate) fn xml(self, document: &impl Serialize) -> S3Result<Self> {
        let mut xml = Vec::new();
        document.serialize(&mut Serializer::new(&mut xml)).map_err(S3Error::internal_error)?;
        let md5 = BASE64_STANDARD.encode(Md5::checksum(&xml));
        Ok(Self { body: RequestBody::Whole(xml), ..self }
            .headers([("content-md5", &*md5), ("content-type", "application/xml")]))
    }

    pub(crate) fn bytes(self, bytes: &[u8]) -> Self {
        Self { body: RequestBody::Whole(bytes.into()), ..self }
    }

    /// Of the request's own body. Some services look for it only if its algorithm is named too, as SDKs name it.
    pub(crate) fn checksum(self, checksum::Checksum { algorithm, value }: &checksum::Checksum) -> Self {
        self.headers([
            (algorithm.header(), value.as_str()),
            ("x-amz-sdk-checksum-algorithm", algorithm.name()),
        ])
    }

    pub(crate) fn with_checksum_mode(self, wants_checksum: bool) -> Self {
        self.header("x-amz-checksum-mode", wants_checksum.then_some("ENABLED"))
    }

    pub(crate) fn payload(self, payload: Payload) -> Self {
        Self { timeout: BODY_TIMEOUT, ..self.md5_of(&payload) }.with_body(RequestBody::Streamed(payload))
    }

    /// The payload's checksum follows it, once that has been verified.
    pub(crate) fn payload_with_trailer(mut self, payload: Payload, algorithm: Algorithm) -> Self {
        match self.headers.iter_mut().find(|(name, _)| name == "content-encoding") {
            Some((_, codings)) => codings.push_str(",aws-chunked"),
            None => self.headers.push(("content-encoding".into(), "aws-chunked".into())),
        }
        let request = self.md5_of(&payload).headers([
            ("x-amz-decoded-content-length", payload.length.to_string().as_str()),
            ("x-amz-sdk-checksum-algorithm", algorithm.name()),
            ("x-amz-trailer", algorithm.header()),
        ]);
        Self { timeout: BODY_TIMEOUT, ..request }
            .with_body(RequestBody::WithTrailer(trailer::frame(payload, algorithm)))
    }

    fn md5_of(self, payload: &Payload) -> Self {
        self.header("content-md5", payload.body_outcome.md5.map(|md5| BASE64_STANDARD.encode(md5)))
    }

    fn with_body(self, body: RequestBody) -> Self {
        Self { body, ..self }
    }

    pub(crate) fn slow(self) -> Self {
        Self { timeout: SLOW_TIMEOUT, ..self }
    }
}

impl S3Upstream {
    /// The response of a request that succeeded.
    pub(super) async fn send(&self, request: UpstreamRequest) -> S3Result<Response> {
        let body_outcome = match &request.body {
            RequestBody::Streamed(payload) | RequestBody::WithTrailer(payload) => {
                Some(payload.body_outcome.clone())
            }
            RequestBody::Whole(_) => None,
        };
        let is_of_an_object = !request.path.is_empty();
        let response = match self.exchange(request).await {
            Ok(response) => response,
            Err(_) if body_outcome.is_some_and(|body_outcome| body_outcome.has_failed()) => {
                return Err(s3_error!(IncompleteBody, "The body was cut short."));
            }
            Err(cause) => return Err(self.failed(cause)),
        };
        let status = response.status();
        if status.is_success() {
            self.health.report(Ok(()));
            return Ok(response);
        }
        let body = read_up_to(response, MAX_XML_BYTES).await.unwrap_or_default();
        let code = error_code(&body);
        // A policy, an encryption key or an archive tier can close one object. If the bucket still answers to the keys,
        // the error is about that object, and the upstream is healthy. The reply to a HEAD has no code.
        let may_be_its_own = status == StatusCode::FORBIDDEN
            && is_of_an_object
            && matches!(code.as_deref(), None | Some("AccessDenied" | "InvalidObjectState"));
        if may_be_its_own && self.probe().await.is_ok() {
            return Err(match code.as_deref() {
                Some("InvalidObjectState") => {
                    s3_error!(InvalidObjectState, "The object is archived upstream.")
                }
                _ => s3_error!(AccessDenied, "The upstream store refuses this for this object."),
            });
        }
        Err(self.refused(status, code))
    }

    pub(super) async fn fetch_bytes(&self, request: UpstreamRequest) -> S3Result<Vec<u8>> {
        let timeout = request.timeout.max(BODY_TIMEOUT);
        self.read_document(self.send(request).await?, timeout).await
    }

    pub(super) async fn parse<T: DeserializeOwned>(&self, response: Response) -> S3Result<T> {
        let xml = self.read_document(response, BODY_TIMEOUT).await?;
        quick_xml::de::from_reader(&*xml).map_err(|_| self.invalid_response())
    }

    async fn read_document(&self, response: Response, timeout: Duration) -> S3Result<Vec<u8>> {
        let body = tokio::time::timeout(timeout, read_up_to(response, MAX_XML_BYTES)).await;
        let body =
            body.unwrap_or_else(|_| Err(timeout_cause(timeout))).map_err(|cause| self.failed(cause))?;
        // A copy or a completion can fail after its 200 was sent.
        match error_code(&body) {
            Some(code) => Err(self.refused(StatusCode::OK, Some(code))),
            None => Ok(body),
        }
    }

    pub(super) async fn fetch<T: DeserializeOwned>(&self, request: UpstreamRequest) -> S3Result<T> {
        quick_xml::de::from_reader(&*self.fetch_bytes(request).await?).map_err(|_| self.invalid_response())
    }

    pub(super) fn invalid_response(&self) -> S3Error {
        self.failed("its reply is not one of S3's".into())
    }

    /// Sends a request, and returns the response whatever its status. The error's text is for an admin, not for a
    /// client.
    pub(super) async fn exchange(&self, request: UpstreamRequest) -> Result<Response, String> {
        let builder = self.signed(&request).map_err(|_| "a request could not be signed")?;
        let progress = Arc::new(Notify::new());
        let builder = match request.body {
            RequestBody::Whole(bytes)
                if bytes.is_empty() && !matches!(request.method, Method::PUT | Method::POST) =>
            {
                builder
            }
            RequestBody::Whole(bytes) => builder.header("content-length", bytes.len()).body(bytes),
            RequestBody::Streamed(Payload { length, bytes, .. })
            | RequestBody::WithTrailer(Payload { length, bytes, .. }) => {
                let progress = progress.clone();
                let bytes = bytes.inspect(move |_| progress.notify_one());
                builder.header("content-length", length).body(reqwest::Body::wrap_stream(bytes))
            }
        };
        // An upload may take any time, so long as it moves.
        let stalled =
            async { while tokio::time::timeout(request.timeout, progress.notified()).await.is_ok() {} };
        tokio::select! {
            response = builder.send() => response.map_err(|error| root_cause(&error.without_url())),
            () = stalled => Err(timeout_cause(request.timeout)),
        }
    }

    fn signed(&self, request: &UpstreamRequest) -> Result<RequestBuilder, StdError> {
        let mut url = format!("{}/{}", self.location.endpoint, self.location.bucket);
        if !request.path.is_empty() {
            url = format!("{url}/{}", escape::path(&request.path));
        }
        if !request.query.is_empty() {
            url = format!(
                "{url}?{}",
                escape::query(request.query.iter().map(|(name, value)| (*name, &**value)))
            );
        }
        let mut settings = SigningSettings::default();
        settings.percent_encoding_mode = PercentEncodingMode::Single;
        settings.uri_path_normalization_mode = UriPathNormalizationMode::Disabled;
        settings.payload_checksum_kind = PayloadChecksumKind::XAmzSha256;
        let identity = Credentials::new(
            self.access_key_id.expose(),
            self.secret_access_key.expose(),
            self.session_token.as_ref().map(|token| token.expose().into()),
            None,
            "vault",
        )
        .into();
        let parameters = SigningParams::builder()
            .identity(&identity)
            .region(&self.location.region)
            .name("s3")
            .time(SystemTime::now())
            .settings(settings)
            .build()?;
        let body = match &request.body {
            RequestBody::Whole(bytes) => SignableBody::Bytes(bytes),
            RequestBody::Streamed(_) => SignableBody::UnsignedPayload,
            RequestBody::WithTrailer(_) => SignableBody::StreamingUnsignedPayloadTrailer,
        };
        let headers = request.headers.iter().map(|(name, value)| (&**name, &**value));
        // The signer takes only ASCII. Any other value is that of a standard header, which need not be signed.
        let signed = headers.clone().filter(|(_, value)| value.is_ascii());
        let signable = SignableRequest::new(request.method.as_str(), &url, signed, body)?;
        let (signature, _) = sign(signable, &parameters.into())?.into_parts();
        let builder = self.http.request(request.method.clone(), &url);
        Ok(headers
            .chain(signature.headers())
            .fold(builder, |builder, (name, value)| builder.header(name, value.as_bytes())))
    }

    fn refused(&self, status: StatusCode, code: Option<String>) -> S3Error {
        // The reply to a HEAD has no body.
        let code =
            code.unwrap_or_else(|| if status == StatusCode::NOT_FOUND { "NoSuchKey" } else { "" }.into());
        if PASSED_ON.contains(&&*code) {
            return S3ErrorCode::from_bytes(code.as_bytes()).unwrap_or(S3ErrorCode::InternalError).into();
        }
        match (code.as_str(), status) {
            ("InvalidPartNumber", _) => return no_such_part(),
            ("", StatusCode::RANGE_NOT_SATISFIABLE) => return s3_error!(InvalidRange),
            _ => {}
        }
        let is_about_the_keys = code.starts_with("Authorization") || code.ends_with("Token");
        if status == StatusCode::BAD_REQUEST && !is_about_the_keys {
            return s3_error!(InvalidRequest, "The upstream store cannot take this request.");
        }
        let code: String = code.chars().filter(char::is_ascii_alphanumeric).take(64).collect();
        self.failed(format!("it answered {} {code}", status.as_u16()).trim_end().into())
    }

    pub(super) fn failed(&self, cause: String) -> S3Error {
        self.health.report(Err(cause));
        s3_error!(
            ServiceUnavailable,
            "The upstream store is not available. Lanyard's storage status has the cause."
        )
    }
}

pub(crate) fn timeout_cause(timeout: Duration) -> String {
    format!("it did not answer within {} s", timeout.as_secs())
}

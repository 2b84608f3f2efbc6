//! The S3 gateway's listener. If it cannot listen, the rest of Lanyard runs without it.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderValue, header};
use axum::response::Response;
use futures_util::{StreamExt, TryStreamExt, stream};
use lanyard_api::GatewayState;
use lanyard_gates::{ConnectionOwner, StreamBudget};
use lanyard_s3::{S3Service, refusal_response};
use tokio::net::TcpListener;

use crate::Settings;
use crate::connections::connection_of;
use crate::guard::{HostGuard, assign_request_id};
use crate::listener::RequestHandler;
use crate::peer::Peer;
use crate::routes::Api;

/// All who use the gateway count as one caller.
const OWNER: &str = "storage";
const SMALL_DOWNLOAD_BYTES: usize = 64 * 1024;

/// Where the gateway listens, or why it does not.
#[derive(Clone)]
pub struct S3Port {
    bound: Result<SocketAddr, String>,
    has_tls: bool,
    public_url: Option<String>,
}

/// The gateway, at a URL by which this caller can reach it.
pub(crate) struct S3State(pub GatewayState);

impl S3Port {
    pub async fn bind(settings: &Settings) -> (Self, Option<TcpListener>) {
        let address = settings.s3_listen;
        let socket = TcpListener::bind(address).await.and_then(|socket| Ok((socket.local_addr()?, socket)));
        let bound = socket.as_ref().map(|(bound, _)| *bound).map_err(|error| {
            let cause = match error.kind() {
                ErrorKind::AddrInUse => format!("the port of {address} is already in use"),
                _ => format!("{address} cannot be listened on: {error}"),
            };
            format!("{cause}. Choose another with --s3-listen or LANYARD_S3_LISTEN, and start Lanyard again")
        });
        let port = Self { bound, has_tls: settings.tls.is_some(), public_url: settings.s3_url.clone() };
        (port, socket.ok().map(|(_, socket)| socket))
    }

    pub fn port(&self) -> Option<u16> {
        self.bound.as_ref().ok().map(SocketAddr::port)
    }

    /// `host` is used in place of the address that was bound.
    pub fn state(&self, host: Option<&str>) -> GatewayState {
        let scheme = if self.has_tls { "https" } else { "http" };
        match (&self.bound, host) {
            (Ok(bound), Some(host)) => {
                GatewayState::Listening { endpoint: format!("{scheme}://{host}:{}", bound.port()) }
            }
            (Ok(bound), None) => GatewayState::Listening { endpoint: format!("{scheme}://{bound}") },
            (Err(cause), _) => GatewayState::NotListening { cause: cause.clone() },
        }
    }
}

impl FromRequestParts<Api> for S3State {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, Self::Rejection> {
        if let Some(endpoint) = api.s3.public_url.clone().filter(|_| api.s3.bound.is_ok()) {
            return Ok(Self(GatewayState::Listening { endpoint }));
        }
        let local_address = parts.extensions.get::<Peer>().map(|peer| peer.local_address);
        // Nobody can dial 0.0.0.0, and a certificate is for a name. The guard has checked the `Host` header.
        let needs_name = |bound: &SocketAddr| {
            bound.ip().is_unspecified() || api.s3.has_tls && Some(bound.ip()) == local_address
        };
        let host = parts.headers.get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
        let host = host.filter(|_| api.s3.bound.as_ref().is_ok_and(needs_name));
        Ok(Self(api.s3.state(host.as_ref().map(Authority::host))))
    }
}

pub(crate) struct GuardedS3 {
    pub host_guard: HostGuard,
    pub service: S3Service,
}

impl RequestHandler for GuardedS3 {
    async fn handle(&self, mut request: Request) -> Response {
        let request_id = assign_request_id(&mut request);
        let connection = connection_of(request.extensions());
        let mut response = match self.host_guard.check(&request) {
            Ok(()) => self.service.serve(request, connection.abort.clone()).await,
            Err(refusal) => refusal_response(&request, &refusal),
        };
        if response.status().is_success() {
            connection.set_owner(ConnectionOwner::named(OWNER));
            response = within_budget(response, connection.reader_timeout());
        }
        let headers = response.headers_mut();
        headers.insert("x-amz-request-id", request_id);
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        headers.insert(header::X_FRAME_OPTIONS, HeaderValue::from_static("DENY"));
        response
    }
}

/// A large download begins once there is room in memory for its buffers.
fn within_budget(response: Response, patience: Duration) -> Response {
    let length =
        response.headers().get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
    let Some(length) = length.filter(|&length| length > SMALL_DOWNLOAD_BYTES) else { return response };
    response.map(|body| {
        let begin = async move {
            let mut budget = StreamBudget::new(OWNER);
            budget.make_room_for(length, patience).await.map_err(axum::Error::new)?;
            Ok::<_, axum::Error>(body.into_data_stream().inspect(move |_| _ = &budget))
        };
        Body::from_stream(stream::once(begin).try_flatten())
    })
}

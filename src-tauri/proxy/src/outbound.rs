//! Connects to a host that has no gate: directly, or through the proxy that the user already had.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hyper::body::{Body, Incoming};
use hyper::client::conn::http1;
use hyper::header::{HOST, HeaderValue, PROXY_AUTHORIZATION};
use hyper::{Request, Uri};
use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::destination::Destination;
use crate::listener::Stream;
use crate::refusal::{Refusal, Reply};
use crate::{Shared, headers};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
/// How long one address has before the next is tried beside it.
const NEXT_ADDRESS_DELAY: Duration = Duration::from_millis(250);

pub(crate) struct Outbound {
    users_proxy: Matcher,
}

/// A connection that leads to a destination.
pub(crate) struct OutboundConnection {
    pub stream: Box<dyn Stream>,
    /// Set if the other end is the user's proxy, and expects whole URLs.
    proxy: Option<Intercept>,
}

impl Outbound {
    /// Refuses a proxy that it could not use, since going round it might break a rule of the user's network.
    pub(crate) fn from_environment() -> io::Result<Self> {
        let given = |name: &str| {
            let values =
                [name.to_lowercase(), name.into()].map(|name| std::env::var(name).unwrap_or_default());
            values.into_iter().find(|value| !value.trim().is_empty())
        };
        let proxy = |name: &'static str| {
            let Some((name, url)) =
                [name, "ALL_PROXY"].into_iter().find_map(|name| Some((name, given(name)?)))
            else {
                return Ok(String::new());
            };
            let parsed = Matcher::builder().all(url.clone()).build().intercept(&Uri::from_static("http://a"));
            if parsed.is_some_and(|proxy| proxy.uri().scheme_str() == Some("http")) {
                return Ok(url);
            }
            // The value is not quoted: it may hold a password.
            Err(io::Error::other(format!(
                "{name} is set, and is not an http:// proxy, the only kind that traffic can be passed on to. \
                 Change it, or unset it for this run"
            )))
        };
        let users_proxy = Matcher::builder().https(proxy("HTTPS_PROXY")?).http(proxy("HTTP_PROXY")?);
        Ok(Self { users_proxy: users_proxy.no(given("NO_PROXY").unwrap_or_default()).build() })
    }

    /// If `addresses` are given, they have been checked, and nobody looks the name up again.
    pub(crate) async fn connect(
        &self,
        destination: &Destination,
        addresses: Option<Vec<SocketAddr>>,
        is_tunnel: bool,
    ) -> io::Result<OutboundConnection> {
        let connecting = async {
            let Some(proxy) = self.proxy_for(destination, is_tunnel)? else {
                let addresses = match addresses {
                    Some(addresses) => addresses,
                    None => destination.resolve().await?,
                };
                return Ok(OutboundConnection { stream: Box::new(dial(addresses).await?), proxy: None });
            };
            let stream = dial_proxy(&proxy).await?;
            // IPv4 is the likelier to work from wherever the proxy is.
            let checked = addresses.and_then(|all| all.into_iter().min_by_key(SocketAddr::is_ipv6));
            let target = match checked {
                Some(address) => address.to_string(),
                None if is_tunnel => destination.to_string(),
                None => return Ok(OutboundConnection { stream: Box::new(stream), proxy: Some(proxy) }),
            };
            Ok(OutboundConnection { stream: tunnel_through(stream, &proxy, &target).await?, proxy: None })
        };
        timeout(CONNECT_TIMEOUT, connecting).await?
    }

    /// As in all of Lanyard, this computer is reached without a proxy.
    fn proxy_for(&self, destination: &Destination, is_tunnel: bool) -> io::Result<Option<Intercept>> {
        let scheme = if is_tunnel && destination.port != 80 { "https" } else { "http" };
        let uri = format!("{scheme}://{destination}").parse().map_err(io::Error::other)?;
        Ok(self.users_proxy.intercept(&uri).filter(|_| !destination.names_loopback()))
    }
}

impl OutboundConnection {
    /// Passes on one plain HTTP request. Its reply is cut off when the run stops being live.
    pub(crate) async fn send(
        self,
        shared: &Arc<Shared>,
        destination: &Destination,
        mut request: Request<Incoming>,
    ) -> Result<Reply, Refusal> {
        headers::drop_hop_by_hop(request.headers_mut());
        if let Some(host) = request.uri().authority().and_then(|it| HeaderValue::from_str(it.as_str()).ok()) {
            request.headers_mut().entry(HOST).or_insert(host);
        }
        match &self.proxy {
            Some(proxy) => add_proxy_login(&mut request, proxy),
            None => {
                *request.uri_mut() =
                    request.uri().path_and_query().cloned().map(Uri::from).unwrap_or_default()
            }
        }
        let failed = |cause: hyper::Error| Refusal::unreachable(destination, &cause);
        let (mut sender, connection) = http1::handshake(TokioIo::new(self.stream)).await.map_err(failed)?;
        let watching = shared.clone();
        shared.spawn(async move { watching.run.while_live(connection).await });
        let mut reply = sender.send_request(request).await.map_err(failed)?;
        headers::drop_hop_by_hop(reply.headers_mut());
        Ok(reply.map(reqwest::Body::wrap))
    }
}

/// The first of `addresses` to answer. One that is silent, as on a network with broken IPv6, does not hold up the rest.
async fn dial(addresses: Vec<SocketAddr>) -> io::Result<TcpStream> {
    let (mut waiting, mut tries) = (addresses.into_iter(), JoinSet::new());
    let mut last_error = io::Error::from(io::ErrorKind::AddrNotAvailable);
    loop {
        if let Some(address) = waiting.next() {
            tries.spawn(TcpStream::connect(address));
        }
        tokio::select! {
            tried = tries.join_next() => match tried.transpose()? {
                Some(Ok(stream)) => return stream.set_nodelay(true).map(|()| stream),
                Some(Err(error)) => last_error = error,
                None => return Err(last_error),
            },
            () = sleep(NEXT_ADDRESS_DELAY), if waiting.len() > 0 => {}
        }
    }
}

async fn dial_proxy(proxy: &Intercept) -> io::Result<TcpStream> {
    let dialling = async {
        let address = proxy.uri().authority().and_then(|it| Destination::parse(it.as_str(), Some(80)));
        dial(address.ok_or(io::ErrorKind::InvalidInput)?.resolve().await?).await
    };
    dialling.await.map_err(|cause| io::Error::other(format!("your own proxy did not answer: {cause}")))
}

async fn tunnel_through(stream: TcpStream, proxy: &Intercept, target: &str) -> io::Result<Box<dyn Stream>> {
    let request = Request::connect(target).header(HOST, target).body(String::new());
    let mut request = request.map_err(io::Error::other)?;
    add_proxy_login(&mut request, proxy);
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await.map_err(io::Error::other)?;
    // Dropping the set closes a connection that never became a tunnel.
    let mut driver = JoinSet::new();
    driver.spawn(connection.with_upgrades());
    let reply = sender.send_request(request).await.map_err(io::Error::other)?;
    if !reply.status().is_success() {
        return Err(io::Error::other(format!("your own proxy answered {}", reply.status())));
    }
    Ok(Box::new(TokioIo::new(hyper::upgrade::on(reply).await.map_err(io::Error::other)?)))
}

fn add_proxy_login(request: &mut Request<impl Body>, proxy: &Intercept) {
    if let Some(login) = proxy.basic_auth() {
        request.headers_mut().insert(PROXY_AUTHORIZATION, login.clone());
    }
}

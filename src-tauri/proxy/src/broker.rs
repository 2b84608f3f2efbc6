//! The proxy's connections to the broker, which are kept alive and stream both ways.

use std::time::Duration;

use hyper::body::Incoming;
use hyper::header::{HOST, ORIGIN};
use hyper::{Request, Response};
use lanyard_client::{Client, Error, broker_url};
use lanyard_net::{ClientTls, root_cause};
use url::Url;

use crate::destination::Destination;
use crate::headers;
use crate::refusal::{Refusal, Reply};

/// Below the time after which the broker closes an idle connection.
const KEEP_IDLE: Duration = Duration::from_secs(20);
const MAX_IDLE: usize = 32;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) struct Broker {
    pub client: Client,
    pub destination: Destination,
    url: Url,
    /// It has no timeout for a reply: a call may wait for a person, and the gate has timeouts of its own.
    http: reqwest::Client,
}

impl Broker {
    pub(crate) fn new(url: &str, tls: &ClientTls) -> Result<Self, Error> {
        let (client, url) = (Client::with_tls(url, tls)?, broker_url(url)?);
        let http = tls
            .client_for(&url)?
            .pool_idle_timeout(KEEP_IDLE)
            .pool_max_idle_per_host(MAX_IDLE)
            .connect_timeout(CONNECT_TIMEOUT)
            .build();
        let malformed = || Error::Unsendable("the host in the broker's URL is malformed".into());
        Ok(Self {
            client,
            destination: Destination::of(&url).ok_or_else(malformed)?,
            http: http.map_err(|error| Error::Unsendable(root_cause(&error)))?,
            url,
        })
    }

    /// Sends `request` to `path`, which must have passed `require_plain_path`.
    pub(crate) async fn relay(
        &self,
        request: Request<Incoming>,
        path: &str,
        query: Option<&str>,
    ) -> Result<Reply, Refusal> {
        let (mut head, body) = request.into_parts();
        let mut url = self.url.clone();
        url.set_path(&format!("{}{path}", self.url.path().trim_end_matches('/')));
        url.set_query(query);
        // The broker takes an `Origin` for a web page's. No gate passes one on.
        head.headers.remove(ORIGIN);
        head.headers.remove(HOST);

        let mut request = reqwest::Request::new(head.method, url);
        *request.headers_mut() = head.headers;
        *request.body_mut() = Some(reqwest::Body::wrap(body));
        let reply = self.http.execute(request).await;
        let mut reply =
            Response::from(reply.map_err(|error| Refusal::broker_unreachable(&error.without_url()))?);
        headers::drop_hop_by_hop(reply.headers_mut());
        Ok(reply)
    }

    /// The path of a link that a gate has pointed at this broker, if it is absolute. A broker behind a proxy that ends
    /// TLS may have the scheme wrong.
    pub(crate) fn path_of<'a>(&self, link: &'a str) -> Option<&'a str> {
        let rest = link.strip_prefix("http://").or_else(|| link.strip_prefix("https://"))?;
        rest.strip_prefix(self.url.authority()).filter(|path| path.starts_with('/'))
    }
}

//! The person's side of a gate's OAuth sign-in: their browser, and the loopback port that it comes back to.
//!
//! The broker may be on another computer, so the answer is caught here and handed on. It is worthless without
//! the PKCE verifier, which stays in the broker.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use axum::Router;
use http::{StatusCode, Uri};
use lanyard_api::{GateStatus, LoginCallback, NewLogin};
use lanyard_net::{is_exposed, parse_url};
use lanyard_policy::Gate;
use reqwest::Url;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::time::timeout;

use crate::{Admin, Error};

const WAIT: Duration = Duration::from_secs(600);
const LAST_PAGE: &str = "Lanyard has the provider's answer. You can close this page and go back to Lanyard.";

/// A sign-in that waits for a person. Dropping it closes the port.
pub struct Login {
    gate: Gate,
    listener: TcpListener,
    page: Url,
}

impl Login {
    /// Opens the port, and has the broker find the provider's page.
    pub async fn start(admin: &Admin, gate: &Gate) -> Result<Self, Error> {
        let registered = admin.gate(gate).await?.definition.oauth.and_then(|client| client.redirect_uri);
        let (listener, redirect_uri) = listen(registered).await?;
        let pending = admin.start_login(gate, &NewLogin { redirect_uri }).await?;
        let page = parse_url(&pending.authorization_url).filter(|page| !is_exposed(page));
        let page = page.ok_or_else(|| Error::Unexpected("the page to sign in at is not https".into()))?;
        Ok(Self { gate: gate.clone(), listener, page })
    }

    /// The provider's page.
    pub fn url(&self) -> &str {
        self.page.as_str()
    }

    /// Tries to show the provider's page. Whether it appeared cannot be known, so show [`Self::url`] as well.
    pub fn open_browser(&self) {
        let page = self.page.to_string();
        // A browser in a terminal keeps the thread until it is closed.
        std::thread::spawn(move || webbrowser::open(&page));
    }

    /// Waits up to ten minutes for the browser to come back, and has the broker finish.
    pub async fn finish(self, admin: &Admin) -> Result<GateStatus, Error> {
        let (answers, mut answer) = mpsc::channel(1);
        let state = state_in(self.page.query());
        // Any page or program on this computer can reach the port. Only the provider's answer knows the state.
        let catch = async move |uri: Uri| match uri.query().filter(|_| state_in(uri.query()) == state) {
            Some(query) if answers.try_send(query.to_owned()).is_ok() => (StatusCode::OK, LAST_PAGE),
            _ => (StatusCode::NOT_FOUND, "This is not the answer that Lanyard is waiting for."),
        };
        let serving = axum::serve(self.listener, Router::new().fallback(catch)).into_future();
        let query = tokio::select! {
            query = timeout(WAIT, answer.recv()) => query.ok().flatten(),
            _ = serving => None,
        };
        let query = query.ok_or_else(|| Error::Unsendable("nobody signed in within ten minutes".into()))?;
        admin.finish_login(&self.gate, &LoginCallback { callback_query: query.into() }).await
    }
}

/// Also gives the URL that leads to the port.
async fn listen(registered: Option<String>) -> Result<(TcpListener, String), Error> {
    let url = registered.as_deref().and_then(parse_url);
    let port = url.as_ref().and_then(Url::port_or_known_default).unwrap_or(0);
    let host = url.as_ref().and_then(|url| url.host_str()?.trim_matches(['[', ']']).parse().ok());
    let host = host.filter(IpAddr::is_loopback).unwrap_or(Ipv4Addr::LOCALHOST.into());
    let failed =
        |error| Error::Unsendable(format!("port {port} cannot be opened for the provider's answer: {error}"));
    let listener = TcpListener::bind((host, port)).await.map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    Ok((listener, registered.unwrap_or_else(|| format!("http://{address}/callback"))))
}

fn state_in(query: Option<&str>) -> Option<String> {
    let pairs: Vec<(String, String)> = serde_urlencoded::from_str(query?).ok()?;
    pairs.into_iter().find(|(name, _)| name == "state").map(|(_, state)| state)
}

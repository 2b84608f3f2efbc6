//! No header that a caller sends changes its address, or makes it local behind a proxy.
#![no_main]

// The file itself, so that the crate need not make it public.
#[allow(dead_code)]
#[path = "../../src-tauri/server/src/peer.rs"]
mod peer;

/// What `peer` needs of a listener's TLS. This listener has none.
mod tls {
    pub enum Tls {}

    impl Tls {
        pub fn names(&self, _: &str) -> bool {
            match *self {}
        }
    }
}

use std::net::IpAddr;

use axum::http::Request;
use libfuzzer_sys::fuzz_target;

use crate::peer::{Endpoints, Peer};

// The input is the caller's headers, one on each line.
fuzz_target!(|input: &str| {
    let [caller, proxy, loopback] =
        ["192.0.2.7", "10.0.0.1", "127.0.0.1"].map(|ip| ip.parse::<IpAddr>().unwrap());
    let sent = Vec::from_iter(input.lines().filter_map(|line| line.split_once(": ")));
    let peer = |remote, forwarded_for: Option<&str>| {
        let headers = sent.iter().copied().chain(forwarded_for.map(|value| ("x-forwarded-for", value)));
        let request = headers.fold(Request::builder(), |request, (name, value)| request.header(name, value));
        let ends = Endpoints { remote, local: (loopback, 7311).into() };
        Some(Peer::of(&request.body(()).ok()?, ends, &"10.0.0.0/24".parse().unwrap(), None))
    };
    let Some(direct) = peer(caller, None) else { return };
    assert!(direct.address == caller && !direct.is_local() && !direct.is_https);

    // A proxy adds a line of its own, or appends to the caller's. A second proxy appends the first.
    let claimed = sent.last().map_or("", |(_, value)| value);
    for added in [caller.to_string(), format!("{claimed}, {caller}"), format!("{claimed},{caller}, 10.0.0.2")]
    {
        let behind_named = peer(proxy, Some(&added)).unwrap();
        assert!(behind_named.address == caller && !behind_named.is_local());
        let behind_unnamed = peer(loopback, Some(&added)).unwrap();
        assert!(behind_unnamed.address == loopback && !behind_unnamed.is_local());
    }
});

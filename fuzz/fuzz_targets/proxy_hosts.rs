//! The proxy reads a host as a URL parser does, and has one spelling for it.
#![no_main]

// The file itself, so that the crate need not make it public.
#[allow(dead_code)]
#[path = "../../src-tauri/proxy/src/destination.rs"]
mod destination;

use libfuzzer_sys::fuzz_target;
use url::Url;

use crate::destination::Destination;

fuzz_target!(|authority: &str| {
    let Some(read) = Destination::parse(authority, Some(80)) else { return };
    assert_eq!(Destination::parse(&read.to_string(), None).as_ref(), Some(&read));
    assert_eq!(Destination::parse(&authority.to_ascii_uppercase(), Some(80)).as_ref(), Some(&read));
    assert!(read.ip().is_none_or(|ip| ip == ip.to_canonical()));

    let url = Url::parse(&format!("http://{authority}/")).unwrap();
    assert_eq!((url.username(), url.path()), ("", "/"));
    assert_eq!(Destination::of(&url), Some(read));
});

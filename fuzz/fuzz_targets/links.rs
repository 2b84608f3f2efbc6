//! A link in a reply leads the caller to where it led the gate, and never shows the base URL's own query.
#![no_main]

// The files themselves, so that the crate need not make them public.
#[path = "../../src-tauri/gates/src/http/links.rs"]
mod links;
#[allow(dead_code)]
#[path = "../../src-tauri/gates/src/http/route.rs"]
mod route;

use axum::http::{HeaderMap, HeaderValue, Request, header};
use libfuzzer_sys::fuzz_target;
use reqwest::Url;

fuzz_target!(|link: &str| {
    let [base, asked, called] = [
        "https://api.invalid/v1?key=k",
        "https://api.invalid/v1/a/b?key=k",
        "http://lanyard.invalid/gate/g/a/b",
    ]
    .map(|url| Url::parse(url).unwrap());
    let (Ok(target), Ok(value)) = (asked.join(link), HeaderValue::from_bytes(link.as_bytes())) else {
        return;
    };
    let request = Request::builder().header(header::HOST, "lanyard.invalid").body(()).unwrap().into_parts().0;
    let mut headers = HeaderMap::from_iter([(header::LOCATION, value)]);
    links::GateAddress::of(&request, &"g".parse().unwrap()).rewrite_links(&mut headers, &base, &asked);

    let followed = called.join(str::from_utf8(headers[header::LOCATION].as_bytes()).unwrap()).unwrap();
    let rest = target.path().strip_prefix("/v1").filter(|rest| rest.is_empty() || rest.starts_with('/'));
    match rest.filter(|_| target.origin() == base.origin()) {
        Some(rest) => {
            assert_eq!((followed.origin(), followed.path()), (called.origin(), &*format!("/gate/g{rest}")));
            assert!(followed.query_pairs().eq(target.query_pairs().filter(|(name, _)| name != "key")));
        }
        None if target.is_special() => assert_eq!(followed, target),
        None => assert_eq!(followed.scheme(), target.scheme()),
    }
});

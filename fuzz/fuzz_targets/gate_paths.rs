//! No path or query takes a call out of its gate's base URL, or overrides the base's own query. Nothing is sent.
#![no_main]

// The file itself, so that the crate need not make it public.
#[allow(dead_code)]
#[path = "../../src-tauri/gates/src/http/route.rs"]
mod route;

use axum::http::Request;
use libfuzzer_sys::fuzz_target;
use percent_encoding::percent_decode_str;
use reqwest::Url;

fuzz_target!(|rest: &str| {
    let Ok(request) = Request::get(format!("/gate/g/{rest}")).body(()) else { return };
    let base = Url::parse("https://upstream.invalid/base/v1?key=fixed").unwrap();
    let Ok(url) = route::Route::of(&request.into_parts().0).and_then(|route| route.under(&base)) else {
        return;
    };
    assert_eq!((url.origin(), url.fragment()), (base.origin(), None));
    let keys: Vec<_> = url.query_pairs().filter(|(name, _)| name == "key").map(|(_, value)| value).collect();
    assert_eq!(keys, ["fixed"]);

    // As proxies would see it, each decoding it once more.
    let mut path = url.path().to_owned();
    for _ in 0..4 {
        assert!(base.join(&path).unwrap().path().starts_with("/base/v1/"));
        path = percent_decode_str(&path).decode_utf8_lossy().into();
    }
});

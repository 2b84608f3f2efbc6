//! Whatever part an upstream sends, the caller gets the bytes that the reply names, each searched with its neighbours.
#![no_main]

// The file itself, so that the crate need not make it public.
#[path = "../../src-tauri/gates/src/http/range.rs"]
mod range;

use axum::http::{HeaderMap, Method, header};
use axum::response::Response;
use libfuzzer_sys::fuzz_target;

const LONGEST_SECRET: u64 = 40;

/// The first byte, the last, and the whole length of `bytes 0-9/100`.
fn numbers(content_range: &str) -> Option<(u64, u64, Option<u64>)> {
    let (first, rest) = content_range.get("bytes ".len()..)?.split_once('-')?;
    let (last, total) = rest.split_once('/')?;
    Some((first.parse().ok()?, last.parse().ok()?, total.parse().ok()))
}

// The input is a `Range`, and on a second line the upstream's `Content-Range`.
fuzz_target!(|input: &str| {
    let Some((asked, sent)) = input.split_once('\n') else { return };
    let Ok(asked) = asked.try_into() else { return };
    let mut headers = HeaderMap::from_iter([(header::RANGE, asked)]);
    let request = range::RangeRequest::widen(&Method::GET, &mut headers, LONGEST_SECRET as usize);
    let reply = Response::builder().status(206).header(header::CONTENT_RANGE, sent).body(Default::default());
    // Only a request with a range gets a part.
    let (Ok(mut reply), true) = (reply, headers.contains_key(header::RANGE)) else { return };
    let Ok(mut trim) = request.narrow(&mut reply) else { return };
    if !sent.to_ascii_lowercase().starts_with("bytes") {
        return;
    }
    if reply.status() == 416 {
        return assert_eq!(trim.length(), Some(0));
    }
    let (from, to, total) = numbers(sent).unwrap();
    let (first, last, _) = numbers(reply.headers()[header::CONTENT_RANGE].to_str().unwrap()).unwrap();
    assert!(from <= first.saturating_sub(LONGEST_SECRET));
    assert!(to >= last.saturating_add(LONGEST_SECRET) || Some(to + 1) == total);
    assert_eq!(trim.length(), Some(last - first + 1));
    if to - from < 10_000 {
        let body = |first: u64, last| Vec::from_iter((first..=last).map(|at| (at % 251) as u8));
        let served = Vec::from_iter(body(from, to).chunks(700).flat_map(|chunk| trim.apply(chunk.into())));
        assert_eq!(served, body(first, last));
    }
});

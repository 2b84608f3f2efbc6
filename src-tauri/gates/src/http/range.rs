//! Serves a `Range` without letting a secret out a piece at a time.
//!
//! A secret that a range cuts in two could not be found. So the upstream is asked for a margin on each side, as long
//! as the longest secret, and the margins are dropped once the reply has been redacted.

use std::ops::Range;

use axum::body::Bytes;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::Response;

/// A margin is a multiple of this, so that it does not tell an upstream the length of a secret.
const MARGIN_STEP: u64 = 1024;
const UNCHECKABLE: &str = "the upstream sent a part of its reply that could not be checked for secrets";

/// What became of a request's `Range`.
pub(super) enum RangeRequest {
    /// There is none, or no secret to mask.
    Unchecked,
    /// It was passed as it is, since it counts rows or says where to write. A reply in parts of bytes is refused.
    NotForBytes,
    Widened {
        wanted: ByteRange,
        margin: u64,
    },
}

#[derive(Clone, Copy)]
pub(super) enum ByteRange {
    From { first: u64, last: Option<u64> },
    Last(u64),
}

/// Which bytes of the upstream's body the caller gets.
#[derive(Default)]
pub(super) struct Trim {
    skip: u64,
    /// None for all the rest.
    take: Option<u64>,
}

impl RangeRequest {
    /// Rewrites the `Range` in `headers`. `longest` is the length of the longest secret.
    pub(super) fn widen(method: &Method, headers: &mut HeaderMap, longest: usize) -> Self {
        let range = headers.get(header::RANGE).filter(|_| longest > 0 && method != Method::HEAD);
        let Some(range) = range else { return Self::Unchecked };
        let range = String::from_utf8_lossy(range.as_bytes()).to_ascii_lowercase();
        let Some(range) = range.strip_prefix("bytes=").filter(|_| method == Method::GET) else {
            return Self::NotForBytes;
        };
        let margin = (longest as u64).next_multiple_of(MARGIN_STEP);
        match ByteRange::parse(range).and_then(|wanted| Some((wanted, wanted.with_margins(margin)?))) {
            Some((wanted, widened)) => {
                headers.insert(header::RANGE, widened);
                Self::Widened { wanted, margin }
            }
            // HTTP lets a server answer any range with the whole.
            None => {
                headers.remove(header::RANGE);
                headers.remove(header::IF_RANGE);
                Self::Unchecked
            }
        }
    }

    /// Makes the upstream's status and headers answer what the caller asked. Fails with words for the gate's health.
    pub(super) fn narrow(self, response: &mut Response) -> Result<Trim, &'static str> {
        if response.status() != StatusCode::PARTIAL_CONTENT {
            return Ok(Trim::default());
        }
        let sent = response.headers().get(header::CONTENT_RANGE).and_then(|value| value.to_str().ok());
        let sent = sent.map(str::to_ascii_lowercase);
        let (wanted, margin) = match self {
            Self::Unchecked => return Ok(Trim::default()),
            Self::NotForBytes if sent.as_ref().is_some_and(|sent| !sent.starts_with("bytes")) => {
                return Ok(Trim::default());
            }
            Self::NotForBytes => return Err(UNCHECKABLE),
            Self::Widened { wanted, margin } => (wanted, margin),
        };
        let (sent, total) = sent.as_deref().and_then(parse_content_range).ok_or(UNCHECKABLE)?;
        let wanted = wanted.within(total).ok_or(UNCHECKABLE)?;
        // An upstream may send less than it was asked for. The caller then gets less too.
        let checked_from = if sent.start == 0 { 0 } else { sent.start.saturating_add(margin) };
        let checked_to = if Some(sent.end) == total { sent.end } else { sent.end.saturating_sub(margin) };
        let served = wanted.start..wanted.end.min(checked_to);

        let total = total.map_or_else(|| "*".into(), |total| total.to_string());
        let (content_range, length) = if wanted.is_empty() {
            *response.status_mut() = StatusCode::RANGE_NOT_SATISFIABLE;
            (format!("bytes */{total}"), 0)
        } else if served.start >= checked_from && !served.is_empty() {
            (format!("bytes {}-{}/{total}", served.start, served.end - 1), served.end - served.start)
        } else {
            return Err(UNCHECKABLE);
        };
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_RANGE, content_range.try_into().map_err(|_| UNCHECKABLE)?);
        headers.insert(header::CONTENT_LENGTH, length.into());
        // These describe the bytes that the upstream sent.
        headers.remove("content-digest");
        headers.remove("content-md5");
        Ok(Trim { skip: served.start.saturating_sub(sent.start), take: Some(length) })
    }
}

impl ByteRange {
    /// None for several ranges, or a malformed one.
    fn parse(text: &str) -> Option<Self> {
        match text.trim().split_once('-')? {
            ("", length) => length.parse().ok().map(Self::Last),
            (first, "") => Some(Self::From { first: first.parse().ok()?, last: None }),
            (first, last) => {
                let (first, last) = (first.parse().ok()?, last.parse().ok()?);
                (first <= last).then_some(Self::From { first, last: Some(last) })
            }
        }
    }

    fn with_margins(self, margin: u64) -> Option<HeaderValue> {
        let text = match self {
            Self::Last(length) => format!("bytes=-{}", length.checked_add(margin)?),
            Self::From { first, last } => {
                let last = last
                    .and_then(|last| last.checked_add(margin))
                    .filter(|&last| i64::try_from(last).is_ok());
                format!(
                    "bytes={}-{}",
                    first.saturating_sub(margin),
                    last.map(|last| last.to_string()).unwrap_or_default()
                )
            }
        };
        text.try_into().ok()
    }

    /// Its bytes, of a body with this length. None if that must be known and is not.
    fn within(self, total: Option<u64>) -> Option<Range<u64>> {
        Some(match self {
            Self::Last(length) => total?.saturating_sub(length)..total?,
            Self::From { first, last } => {
                first..last.map_or(u64::MAX, |last| last.saturating_add(1)).min(total.unwrap_or(u64::MAX))
            }
        })
    }
}

impl Trim {
    /// How many more bytes the caller gets, if that is not all of them.
    pub(super) fn length(&self) -> Option<u64> {
        self.take
    }

    /// The caller's part of the next chunk.
    pub(super) fn apply(&mut self, chunk: Bytes) -> Bytes {
        let length = chunk.len() as u64;
        let start = self.skip.min(length);
        let taken = self.take.map_or(length - start, |take| take.min(length - start));
        self.skip -= start;
        self.take = self.take.map(|take| take - taken);
        chunk.slice(start as usize..(start + taken) as usize)
    }
}

/// The bytes that `bytes 0-9/100` stands for, and the whole length if it is known.
fn parse_content_range(text: &str) -> Option<(Range<u64>, Option<u64>)> {
    let (range, total) = text.strip_prefix("bytes ")?.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let total = if total == "*" { None } else { Some(total.parse().ok()?) };
    Some((first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?, total))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const TOTAL: u64 = 5000;
    const LONGEST: u64 = 40;

    fn ask(method: Method, range: &str) -> (RangeRequest, Option<String>) {
        let mut headers = HeaderMap::from_iter([(header::RANGE, range.try_into().unwrap())]);
        let request = RangeRequest::widen(&method, &mut headers, LONGEST as usize);
        (request, headers.get(header::RANGE).map(|sent| sent.to_str().unwrap().into()))
    }

    fn partial(content_range: &str) -> Response {
        let response = Response::builder().status(206).header(header::CONTENT_RANGE, content_range);
        response.body(Default::default()).unwrap()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_caller_gets_what_it_asked_for_out_of_a_wider_reply(first in 0..TOTAL, length in 1..TOTAL, form in 0..3, size in 1..900usize) {
            let (range, wanted) = match form {
                0 => (format!("bytes={first}-{}", first + length - 1), first..TOTAL.min(first + length)),
                1 => (format!("bytes={first}-"), first..TOTAL),
                _ => (format!("bytes=-{length}"), TOTAL - length..TOTAL),
            };
            let (request, widened) = ask(Method::GET, &range);
            let sent = ByteRange::parse(widened.unwrap().trim_start_matches("bytes=")).unwrap().within(Some(TOTAL)).unwrap();
            prop_assert!(sent.start <= wanted.start.saturating_sub(LONGEST) && sent.end >= TOTAL.min(wanted.end + LONGEST));

            let content_range = |range: &Range<u64>| format!("bytes {}-{}/{TOTAL}", range.start, range.end - 1);
            let body = |range: Range<u64>| range.map(|at| (at % 251) as u8).collect::<Vec<_>>();
            let mut response = partial(&content_range(&sent));
            let mut trim = request.narrow(&mut response).unwrap();
            prop_assert_eq!(&response.headers()[header::CONTENT_RANGE], &content_range(&wanted));
            let served: Vec<u8> = body(sent).chunks(size).flat_map(|chunk| trim.apply(Bytes::copy_from_slice(chunk))).collect();
            prop_assert_eq!(served, body(wanted));
        }
    }

    #[test]
    fn a_range_past_the_end_is_not_satisfiable_though_its_margin_is() {
        let mut response = partial("bytes 3976-4999/5000");
        let trim = ask(Method::GET, "bytes=5000-").0.narrow(&mut response).unwrap();
        assert_eq!((response.status().as_u16(), trim.length()), (416, Some(0)));
        assert_eq!(response.headers()[header::CONTENT_RANGE], "bytes */5000");
    }

    #[test]
    fn no_byte_is_served_without_its_margin() {
        let narrow =
            |sent| ask(Method::GET, "bytes=2000-2999").0.narrow(&mut partial(sent)).map(|trim| trim.length());
        assert_eq!(narrow("bytes 976-3123/5000"), Ok(Some(100)));
        for sent in ["bytes 2000-4023/5000", "bytes 976-2999/5000", "bytes 9-3/5000", "items 0-9/50", "bytes"]
        {
            assert_eq!(narrow(sent), Err(UNCHECKABLE), "{sent}");
        }
    }

    #[test]
    fn several_ranges_get_the_whole_and_other_kinds_get_no_bytes() {
        assert_eq!(ask(Method::GET, "bytes=0-3,8-11").1, None);
        for (method, range) in [(Method::GET, "items=0-9"), (Method::PUT, "bytes=0-9")] {
            assert_eq!(ask(method.clone(), range).1.unwrap(), range);
            assert!(ask(method.clone(), range).0.narrow(&mut partial("0-9/50")).is_ok());
            assert!(ask(method, range).0.narrow(&mut partial("bytes 0-9/50")).is_err());
        }
    }
}

//! Lanyard's own transport between the bridge and a broker on the same computer. It saves the cost of HTTP on each call.
//!
//! The bridge upgrades a `GET` of the gate's URL to [`PROTOCOL`]. It then writes a request on one line, and reads the
//! reply, with a message on each line and the response last. Hanging up cancels the request.
//!
//! The upgrade grants nothing. Each request is judged as if it had been posted with the headers of that `GET`. One that
//! HTTP would answer with a problem gets a [`refusal_line`], and the connection is closed.

use reqwest::StatusCode;

/// The value of the `Upgrade` header.
pub const PROTOCOL: &str = "lanyard-mcp/1";
/// A longer request is posted. This much takes none of the broker's budget for bodies.
pub const MAX_REQUEST_BYTES: usize = 16 * 1024;

/// The status, a space and the problem's JSON.
pub fn refusal_line(status: StatusCode, problem: &str) -> String {
    format!("{} {problem}\n", status.as_u16())
}

/// The status and the problem, if `line` is a [`refusal_line`].
pub fn parse_refusal(line: &[u8]) -> Option<(StatusCode, &[u8])> {
    let (status, problem) = line.split_at_checked(3)?;
    Some((StatusCode::from_bytes(status).ok()?, problem.strip_prefix(b" ")?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_refusal_is_read_as_one() {
        let line = refusal_line(StatusCode::UNAUTHORIZED, "{}");
        assert_eq!(parse_refusal(line.as_bytes()), Some((StatusCode::UNAUTHORIZED, &b"{}\n"[..])));
        for line in [r#"{"jsonrpc":"2.0"}"#, "", "40", "401", "4010 {}", "099 {}"] {
            assert_eq!(parse_refusal(line.as_bytes()), None, "{line}");
        }
    }
}

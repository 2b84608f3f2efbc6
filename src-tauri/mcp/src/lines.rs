//! Reads the stdio transport, which has one message on each line.

use futures_util::{Stream, stream};
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};

use crate::message::RequestId;
use crate::object::JsonObject;

const BUFFER_BYTES: usize = 64 * 1024;
/// How much of each end of an overlong line is searched for its id.
const END_BYTES: usize = 256;

/// One line of input.
pub enum Line {
    /// Its bytes, with the line ending.
    Whole(Vec<u8>),
    /// It was over the limit, and has been skipped.
    TooLong {
        /// The message's id, if that stood near either end. With it, the one request concerned can be failed.
        id: Option<RequestId>,
        /// Whether a `method` stood there too.
        is_request: bool,
    },
}

/// The lines of `input`, until it ends or fails. At most `limit` bytes of a line are kept in memory.
pub fn read_lines(input: impl AsyncRead + Unpin, limit: usize) -> impl Stream<Item = Line> {
    stream::unfold(BufReader::with_capacity(BUFFER_BYTES, input), move |mut input| async move {
        let mut line = Vec::new();
        let is_whole = read_line(&mut input, limit + 1, &mut line).await?;
        let line = if is_whole { Line::Whole(line) } else { skip_rest(&mut input, line).await? };
        Some((line, input))
    })
}

/// Appends at most `limit` bytes to `line`, and says whether they ended it. `None` means that the input ended.
async fn read_line(
    input: &mut (impl AsyncBufRead + Unpin),
    limit: usize,
    line: &mut Vec<u8>,
) -> Option<bool> {
    let length = input.take(limit as u64).read_until(b'\n', line).await.ok()?;
    let is_whole = length > 0 && line.ends_with(b"\n");
    (is_whole || length == limit).then_some(is_whole)
}

async fn skip_rest(input: &mut (impl AsyncBufRead + Unpin), mut line: Vec<u8>) -> Option<Line> {
    let start = String::from_utf8_lossy(line.get(..END_BYTES).unwrap_or(&line)).into_owned();
    let mut is_whole = false;
    while !is_whole {
        is_whole = read_line(input, BUFFER_BYTES, &mut line).await?;
        line.drain(..line.len().saturating_sub(END_BYTES));
    }
    let end = String::from_utf8_lossy(&line);

    // Cut at a comma and closed with a brace, an end is an object only if that comma was in the envelope.
    let first =
        start.rmatch_indices(',').find_map(|(at, _)| JsonObject::parse(&format!("{}}}", start.get(..at)?)));
    let last =
        end.match_indices(',').find_map(|(at, _)| JsonObject::parse(&format!("{{{}", end.get(at + 1..)?)));
    let member = |name| first.iter().chain(&last).find_map(|members| members.raw(name));
    Some(Line::TooLong { id: member("id").and_then(RequestId::new), is_request: member("method").is_some() })
}

#[cfg(test)]
mod tests {
    use futures_util::StreamExt;

    use super::*;

    async fn lines(text: &str) -> Vec<String> {
        let describe = |line| match line {
            Line::Whole(bytes) => String::from_utf8(bytes).unwrap(),
            Line::TooLong { id, is_request } => {
                format!("{:?} {is_request}", id.and_then(|id| id.as_number()))
            }
        };
        read_lines(text.as_bytes(), 500).map(describe).collect().await
    }

    #[tokio::test]
    async fn a_line_may_be_as_long_as_the_limit_and_an_unfinished_one_is_dropped() {
        let longest = format!("{}\n", "x".repeat(500));
        assert_eq!(lines(&format!("{longest}x{longest}\nrest")).await, [&longest, "None false", "\n"]);
    }

    #[tokio::test]
    async fn an_overlong_line_gives_the_id_of_its_envelope_and_no_other() {
        let large = format!(r#"{{"id":1,"a":"{}, \"id\":2}}","id":3}}"#, "x".repeat(200_000));
        for (line, expected) in [
            (format!(r#"{{"jsonrpc":"2.0","id":7,"result":{large}}}"#), "Some(7) false"),
            (format!(r#"{{"result":{large},"jsonrpc":"2.0","id":7}}"#), "Some(7) false"),
            (format!(r#"{{"method":"m","params":{large},"id":7}}"#), "Some(7) true"),
            (format!(r#"{{"jsonrpc":"2.0","result":{large}}}"#), "None false"),
        ] {
            assert_eq!(lines(&format!("{line}\nnext\n")).await, [expected, "next\n"]);
        }
    }
}

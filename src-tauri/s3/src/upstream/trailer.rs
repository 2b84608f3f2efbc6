//! Frames a body as `aws-chunked`, so that a checksum which the client sent after its body can be sent on after ours.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use s3s::s3_error;

use crate::backend::Payload;
use crate::checksum::{Algorithm, Checksum};

/// Fixed, so that the framed length is known beforehand. Services limit a chunk's size both ways.
const CHUNK_BYTES: u64 = 1 << 20;

pub(super) fn frame(Payload { length, bytes, body_outcome }: Payload, algorithm: Algorithm) -> Payload {
    let framing = |size| if size == 0 { 0 } else { chunk_start(size).len() as u64 + 2 };
    let framed_length = length
        + length / CHUNK_BYTES * framing(CHUNK_BYTES)
        + framing(length % CHUNK_BYTES)
        // Every checksum of one algorithm has the same length.
        + ending(&algorithm.of(&[])).len() as u64;

    let mut sent = 0;
    let chunks = bytes.map_ok(move |mut bytes| {
        let mut pieces = Vec::new();
        while !bytes.is_empty() {
            if sent % CHUNK_BYTES == 0 {
                pieces.push(chunk_start(length.saturating_sub(sent).min(CHUNK_BYTES)));
            }
            let piece = bytes.split_to(bytes.len().min((CHUNK_BYTES - sent % CHUNK_BYTES) as usize));
            sent += piece.len() as u64;
            pieces.push(piece);
            if sent % CHUNK_BYTES == 0 || sent == length {
                pieces.push(Bytes::from_static(b"\r\n"));
            }
        }
        stream::iter(pieces).map(Ok)
    });
    let outcome = Arc::clone(&body_outcome);
    let end =
        stream::once(async move { outcome.checksum().map(ending).ok_or_else(|| s3_error!(IncompleteBody)) });
    Payload { length: framed_length, bytes: chunks.try_flatten().chain(end).boxed(), body_outcome }
}

fn chunk_start(size: u64) -> Bytes {
    format!("{size:x}\r\n").into()
}

fn ending(checksum: &Checksum) -> Bytes {
    format!("0\r\n{}:{}\r\n\r\n", checksum.algorithm.header(), checksum.value).into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::body::BodyOutcome;

    #[tokio::test]
    async fn the_framing_and_its_length_do_not_depend_on_how_the_bytes_arrive() {
        let chunk = CHUNK_BYTES as usize;
        for (size, step) in [(0, 1), (5, 2), (chunk, 70_000), (chunk + 1, chunk), (2 * chunk + 17, 3 * chunk)]
        {
            let body: Vec<u8> = (0..size).map(|at| (at % 251) as u8).collect();
            let checksum = Algorithm::Crc32.of(&body);
            let mut expected = Vec::new();
            for part in body.chunks(chunk) {
                expected.extend([format!("{:x}\r\n", part.len()).as_bytes(), part, b"\r\n"].concat());
            }
            expected.extend(format!("0\r\nx-amz-checksum-crc32:{}\r\n\r\n", checksum.value).bytes());

            let arriving: Vec<_> = body.chunks(step).map(|bytes| Ok(Bytes::copy_from_slice(bytes))).collect();
            let (bytes, body_outcome) =
                (stream::iter(arriving).boxed(), BodyOutcome::verified(checksum).into());
            let framed = frame(Payload { length: size as u64, bytes, body_outcome }, Algorithm::Crc32);
            assert_eq!(framed.length, expected.len() as u64);
            assert!(framed.bytes.try_collect::<Vec<_>>().await.unwrap().concat() == expected, "{size}");
        }
    }
}

//! Reads a body, and strips any `aws-chunked` framing. Chunk signatures are ignored, since clients hold no secret
//! key.

use std::time::Duration;

use axum::body::{Body, BodyDataStream};
use axum::http::{HeaderMap, HeaderName};
use bytes::Bytes;
use futures_util::StreamExt;
use s3s::{S3Error, S3Result, s3_error};

/// How long a client may send nothing. S3 waits as long.
const TIMEOUT: Duration = Duration::from_secs(20);
const MAX_LINE_BYTES: usize = 1024;
const MAX_TRAILER_LINES: usize = 16;

pub(crate) struct BodyDecoder {
    body: BodyDataStream,
    /// Received, and not yet passed on.
    rest: Bytes,
    state: DecoderState,
    trailers: HeaderMap,
}

#[derive(Clone, Copy)]
enum DecoderState {
    Plain,
    BeforeChunk,
    InChunk { left: usize },
    Ended,
}

impl BodyDecoder {
    pub(crate) fn new(body: Body, is_chunked: bool) -> Self {
        let state = if is_chunked { DecoderState::BeforeChunk } else { DecoderState::Plain };
        Self { body: body.into_data_stream(), rest: Bytes::new(), state, trailers: HeaderMap::new() }
    }

    /// Complete once [`Self::next`] has returned `None`.
    pub(crate) fn trailers(&self) -> &HeaderMap {
        &self.trailers
    }

    /// The next bytes, which are never empty. None at the end of the body.
    pub(crate) async fn next(&mut self) -> S3Result<Option<Bytes>> {
        loop {
            self.state = match self.state {
                DecoderState::Ended => return Ok(None),
                DecoderState::Plain => {
                    if self.fill().await? {
                        return Ok(Some(std::mem::take(&mut self.rest)));
                    }
                    DecoderState::Ended
                }
                DecoderState::BeforeChunk => self.start_chunk().await?,
                DecoderState::InChunk { left: 0 } => match self.line().await?.as_deref() {
                    Some("") => DecoderState::BeforeChunk,
                    _ => return Err(malformed()),
                },
                DecoderState::InChunk { left } => {
                    if !self.fill().await? {
                        return Err(malformed());
                    }
                    let bytes = self.rest.split_to(left.min(self.rest.len()));
                    self.state = DecoderState::InChunk { left: left - bytes.len() };
                    return Ok(Some(bytes));
                }
            };
        }
    }

    async fn start_chunk(&mut self) -> S3Result<DecoderState> {
        let line = self.line().await?.ok_or_else(malformed)?;
        let size = line.split(';').next().and_then(|digits| usize::from_str_radix(digits, 16).ok());
        if let left @ 1.. = size.ok_or_else(malformed)? {
            return Ok(DecoderState::InChunk { left });
        }
        // Clients differ in where they put empty lines.
        for _ in 0..MAX_TRAILER_LINES {
            let Some(line) = self.line().await? else { return Ok(DecoderState::Ended) };
            if !line.is_empty() {
                let (name, value) = line.split_once(':').ok_or_else(malformed)?;
                let name: HeaderName = name.trim().parse().map_err(|_| malformed())?;
                self.trailers.insert(name, value.trim().parse().map_err(|_| malformed())?);
            }
        }
        Err(malformed())
    }

    /// Without its line end. None at the end of the body.
    async fn line(&mut self) -> S3Result<Option<String>> {
        let mut line = Vec::new();
        while !line.ends_with(b"\n") && self.fill().await? {
            let end = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |at| at + 1);
            if line.len() + end > MAX_LINE_BYTES {
                return Err(malformed());
            }
            line.extend_from_slice(&self.rest.split_to(end));
        }
        Ok((!line.is_empty()).then(|| String::from_utf8_lossy(line.trim_ascii_end()).into_owned()))
    }

    /// Whether there are bytes in `rest`, after waiting for some if need be.
    async fn fill(&mut self) -> S3Result<bool> {
        while self.rest.is_empty() {
            self.rest = match tokio::time::timeout(TIMEOUT, self.body.next()).await {
                Ok(Some(Ok(bytes))) => bytes,
                Ok(None) => return Ok(false),
                Ok(Some(Err(_))) => return Err(s3_error!(IncompleteBody, "The body was cut short.")),
                Err(_) => return Err(s3_error!(RequestTimeout, "None of the body arrived for 20 s.")),
            };
        }
        Ok(true)
    }
}

fn malformed() -> S3Error {
    s3_error!(IncompleteBody, "The aws-chunked body is malformed or was cut short.")
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn decode(wire: &[u8], packet: usize) -> S3Result<(Vec<u8>, HeaderMap)> {
        let packets: Vec<_> = wire.chunks(packet).map(|bytes| Ok::<_, Infallible>(bytes.to_vec())).collect();
        let mut decoder = BodyDecoder::new(Body::from_stream(futures_util::stream::iter(packets)), true);
        tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
            let mut plain = Vec::new();
            while let Some(bytes) = decoder.next().await? {
                plain.extend(bytes);
            }
            Ok((plain, decoder.trailers))
        })
    }

    proptest! {
        #[test]
        fn chunks_come_back_whole_however_they_arrive_and_never_from_part_of_a_body(
            chunks in vec(vec(prop::sample::select(b"\r\n;0a:".to_vec()), 1..40), 0..6),
            extension in prop::sample::select(vec!["", ";chunk-signature=00ff"]),
            packet in 1..64_usize,
            cut: prop::sample::Index,
        ) {
            let mut wire = Vec::new();
            for chunk in &chunks {
                wire.extend([format!("{:x}{extension}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat());
            }
            prop_assert!(decode(&wire[..cut.index(wire.len() + 1)], packet).is_err());

            wire.extend(format!("0{extension}\r\nx-amz-checksum-crc32:AAAAAA==\r\n\r\n").bytes());
            let (plain, trailers) = decode(&wire, packet).unwrap();
            prop_assert_eq!(plain, chunks.concat());
            prop_assert_eq!(&trailers["x-amz-checksum-crc32"], "AAAAAA==");
        }
    }
}

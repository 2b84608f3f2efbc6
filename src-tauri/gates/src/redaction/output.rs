//! Redacts what a program prints, for `lanyard run`.

use std::io;

use super::{Redactor, StreamRedactor};

/// The longest character that a key press can echo.
const ECHO_BYTES: usize = 4;

/// Masks secrets in one stream of a program's output, as a gate does in a reply.
pub struct OutputRedactor {
    stream: StreamRedactor,
    /// How many of the bytes that the stream holds back were passed on by [`Self::take_echo`].
    shown: usize,
}

impl OutputRedactor {
    /// It also finds a secret of several lines after a terminal has changed its line breaks.
    pub fn new<'a>(secrets: impl IntoIterator<Item = &'a str>) -> io::Result<Self> {
        let secrets: Vec<_> =
            secrets.into_iter().flat_map(|secret| [secret.into(), secret.replace('\n', "\r\n")]).collect();
        let redactor = Redactor::new(secrets.iter().map(String::as_str)).map_err(io::Error::other)?;
        Ok(Self { stream: std::sync::Arc::new(redactor).stream(), shown: 0 })
    }

    /// One for another stream, with the same secrets.
    pub fn another(&self) -> Self {
        Self { stream: self.stream.redactor.stream(), shown: 0 }
    }

    /// What is safe to pass on, now that `chunk` has come.
    pub fn push(&mut self, chunk: &[u8]) -> Vec<u8> {
        let mut safe = self.stream.push(chunk);
        let shown = self.shown.min(safe.len());
        self.shown -= shown;
        safe.split_off(shown)
    }

    /// What is held back, if it is short enough to be the echo of a key press. A person would not see what they
    /// type otherwise. Should it turn out to start a secret, the rest is still masked.
    pub fn take_echo(&mut self) -> Vec<u8> {
        let unshown = self.stream.held_redacted.get(self.shown..);
        let echo = unshown.filter(|bytes| bytes.len() <= ECHO_BYTES).unwrap_or_default().to_vec();
        self.shown += echo.len();
        echo
    }

    /// The rest, once the stream has ended whole.
    pub fn finish(self) -> Vec<u8> {
        self.stream.finish().into_iter().skip(self.shown).collect()
    }
}

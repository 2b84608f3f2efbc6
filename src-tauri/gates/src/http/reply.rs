//! Notes on a call's line how its reply goes, as that streams to the caller.

use axum::http::StatusCode;
use lanyard_broker::Refusal;
use lanyard_broker::calls::Authority;

/// It lives as long as the reply's body. Dropping it before the end means that the reply was cut off.
pub(super) struct ReplyTally {
    authority: Authority,
    /// The listener reads no further once it has sent this many bytes.
    bytes_left: Option<u64>,
}

impl ReplyTally {
    pub(super) fn begin(
        status: StatusCode,
        length: Option<u64>,
        authority: Authority,
        are_headers_blanked: bool,
    ) -> Self {
        let (status, line) = (status.as_u16(), authority.call());
        line.answer(Some(status), (status >= 400).then_some(""));
        let mut tally = Self { bytes_left: length, authority };
        tally.add(&[], are_headers_blanked);
        tally
    }

    pub(super) fn add(&mut self, redacted: &[u8], is_blanked: bool) {
        self.authority.call().add_reply(redacted.len(), redacted, is_blanked);
        self.bytes_left = self.bytes_left.map(|left| left.saturating_sub(redacted.len() as u64));
        if self.bytes_left == Some(0) {
            self.finish();
        }
    }

    pub(super) fn finish(&self) {
        self.authority.call().end();
    }

    pub(super) fn fail(&self, refusal: &Refusal) {
        self.authority.call().break_off(Some(refusal));
        self.finish();
    }
}

impl Drop for ReplyTally {
    fn drop(&mut self) {
        // This changes nothing once the line has been written.
        self.authority.call().break_off(self.authority.check().err().as_ref());
    }
}

//! Remembers the masks that agents were given, so that an edit cannot write one over the secret that it stood for.
//!
//! A mask is known by its byte and its exact length. Any other run of stars is ordinary data.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use lanyard_broker::Refusal;
use parking_lot::Mutex;

use super::spellings::{BASE64_MASK, MASK};

/// A shorter run is Markdown far more often than it is a mask.
const MIN_MASK_BYTES: usize = 4;
const MAX_REMEMBERED: usize = 1024;

/// A byte, and how often it repeats.
type Run = (u8, usize);

/// The oldest comes first.
#[derive(Default)]
pub(super) struct IssuedMasks(Mutex<VecDeque<Run>>);

/// Looks for masks in one edit, which may come in chunks.
pub(crate) struct MaskGuard {
    masks: BTreeSet<Run>,
    /// The run that the last chunk ended in.
    open: Option<Run>,
}

impl IssuedMasks {
    /// Remembers each run of `redacted` that hides something of `original`.
    pub(super) fn note(&self, original: &[u8], redacted: &[u8]) {
        let hiding =
            runs(redacted).filter(|(_, span)| original.get(span.clone()) != redacted.get(span.clone()));
        let masks: BTreeSet<_> = hiding.map(|(byte, span)| (byte, span.len())).collect();
        let mut issued = self.0.lock();
        for mask in masks.into_iter().filter(|&(_, length)| length >= MIN_MASK_BYTES) {
            issued.retain(|known| *known != mask);
            if issued.len() == MAX_REMEMBERED {
                issued.pop_front();
            }
            issued.push_back(mask);
        }
    }
}

impl MaskGuard {
    /// None if no mask was issued.
    pub(super) fn new<'a>(issued: impl Iterator<Item = &'a IssuedMasks>) -> Option<Self> {
        let masks: BTreeSet<_> = issued.flat_map(|issued| issued.0.lock().clone()).collect();
        (!masks.is_empty()).then_some(Self { masks, open: None })
    }

    /// Refuses if a mask ends in `chunk`. A run at its very end counts as ended, since no more may come.
    pub(crate) fn check(&mut self, chunk: &[u8]) -> Result<(), Refusal> {
        let before = if chunk.is_empty() { None } else { self.open.take() };
        for (byte, span) in runs(chunk) {
            let begun = before.filter(|&(open, _)| open == byte && span.start == 0);
            let run = (byte, span.len() + begun.map_or(0, |(_, length)| length));
            if self.masks.contains(&run) {
                return Err(writes_back(run));
            }
            self.open = (span.end == chunk.len()).then_some(run);
        }
        Ok(())
    }

    /// Checks a text that does not continue the last one.
    pub(super) fn check_alone(&mut self, text: &[u8]) -> Result<(), Refusal> {
        self.open = None;
        self.check(text)
    }
}

/// Each whole run of a byte that masks.
fn runs(bytes: &[u8]) -> impl Iterator<Item = (u8, Range<usize>)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + memchr::memchr2(MASK, BASE64_MASK, bytes.get(end..)?)?;
        let rest = bytes.get(start..)?;
        let byte = *rest.first()?;
        end = start + rest.iter().take_while(|&&next| next == byte).count();
        Some((byte, start..end))
    })
}

fn writes_back((byte, length): Run) -> Refusal {
    Refusal::invalid(format!(
        "this edit has a run of {length} '{}', which Lanyard put in place of a secret in an earlier reply. \
         Writing it back would destroy the real value",
        char::from(byte)
    ))
    .hint("Change only the parts around it, or ask your person to make this edit")
}

//! Remembers the masks that agents were given, so that an edit cannot write one over the secret that it stood for.
//!
//! A mask is known by its exact number of stars. Any other run of stars is ordinary data. They are counted in base64
//! too, since an agent decodes a file that an API gave it so, and encodes it to write it back.

mod stars;

use std::collections::{BTreeSet, VecDeque};

use lanyard_broker::Refusal;
use parking_lot::Mutex;

use self::stars::{Run, StarCounter};

const MAX_REMEMBERED: usize = 1024;

/// The number of stars in each. The oldest comes first.
#[derive(Default)]
pub(super) struct IssuedMasks(Mutex<VecDeque<usize>>);

/// Looks for masks in one edit, which may come in chunks.
pub(crate) struct MaskGuard {
    masks: BTreeSet<usize>,
    counter: StarCounter,
}

impl IssuedMasks {
    /// Remembers each run of `redacted` that hides something of `original`.
    pub(super) fn note(&self, original: &[u8], redacted: &[u8]) {
        let [before, after] = [original, redacted].map(|bytes| StarCounter::default().runs(bytes));
        // In base64 the byte at each end shares a letter with its neighbour, which may be in another chunk.
        let lengths = |run: &Run| run.stars..=run.stars + if run.is_encoded { 2 } else { 0 };
        let masks: BTreeSet<_> = after.difference(&before).flat_map(lengths).collect();
        let mut issued = self.0.lock();
        for mask in masks {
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
        (!masks.is_empty()).then(|| Self { masks, counter: StarCounter::default() })
    }

    /// Refuses if a mask ends in `chunk`. A run at its very end counts as ended, since no more may come.
    pub(crate) fn check(&mut self, chunk: &[u8]) -> Result<(), Refusal> {
        let mut mask = None;
        self.counter.feed(chunk, |run| mask = mask.or(self.masks.contains(&run.stars).then_some(run)));
        mask.map_or(Ok(()), |run| Err(writes_back(run)))
    }

    /// Checks a text that does not continue the last one.
    pub(super) fn check_alone(&mut self, text: &[u8]) -> Result<(), Refusal> {
        self.counter = StarCounter::default();
        self.check(text)
    }
}

fn writes_back(run: Run) -> Refusal {
    Refusal::invalid(format!(
        "this edit has a run of {} '*'{}, which Lanyard put in place of a secret in an earlier reply. \
         Writing it back would destroy the real value",
        run.stars,
        if run.is_encoded { " in base64" } else { "" }
    ))
    .hint("Change only the parts around it, or ask your person to make this edit")
}

//! The challenges that an agent signs when it registers.

use std::collections::{HashMap, VecDeque};

use lanyard_api::{Challenge, Time};
use lanyard_policy::Reason;
use parking_lot::Mutex;

use crate::model::Refusal;
use crate::vault::random;

const LIFETIME: i64 = 30;
const POOL: usize = 50_000;

type Nonce = [u8; 32];

/// Challenges that wait for their answer. They live in memory, so a restart voids them.
#[derive(Default)]
pub(crate) struct Nonces(Mutex<Pool>);

#[derive(Default)]
struct Pool {
    expiries: HashMap<Nonce, Time>,
    oldest_first: VecDeque<Nonce>,
}

impl Nonces {
    pub(crate) fn issue(&self, now: Time) -> Result<Challenge, Refusal> {
        let nonce = *random()?;
        let mut pool = self.0.lock();
        pool.drop_stale(now);
        if pool.expiries.len() >= POOL {
            let detail = format!("the pool of nonces is at its limit of {POOL} unanswered challenges");
            return Err(Refusal::new(Reason::RateLimited, detail).hint("Try again shortly"));
        }
        pool.expiries.insert(nonce, now.plus_seconds(LIFETIME));
        pool.oldest_first.push_back(nonce);
        Ok(Challenge { nonce: hex::encode(nonce), expires_in: LIFETIME })
    }

    /// The nonce's bytes, if it was issued and is still good. It is good only once.
    pub(crate) fn take(&self, nonce: &str, now: Time) -> Option<Nonce> {
        let nonce: Nonce = hex::FromHex::from_hex(nonce).ok()?;
        let expiry = self.0.lock().expiries.remove(&nonce)?;
        is_fresh(expiry, now).then_some(nonce)
    }
}

impl Pool {
    fn drop_stale(&mut self, now: Time) {
        let Self { expiries, oldest_first } = self;
        while let Some(oldest) = oldest_first.front() {
            if expiries.get(oldest).is_some_and(|&expiry| is_fresh(expiry, now)) {
                break;
            }
            expiries.remove(oldest);
            oldest_first.pop_front();
        }
        // Answered nonces pile up behind an unanswered one.
        if oldest_first.len() >= 2 * POOL {
            oldest_first.retain(|nonce| expiries.contains_key(nonce));
        }
    }
}

/// An expiry too far ahead means that the clock was set back.
fn is_fresh(expiry: Time, now: Time) -> bool {
    (1..=LIFETIME + 1).contains(&now.seconds_until(expiry))
}

//! Holds each caller to a gate's `calls_per_minute`.

use std::collections::{HashMap, VecDeque};

use lanyard_api::Time;
use parking_lot::Mutex;

const MINUTE: i64 = 60;

/// The times of each caller's calls in the last minute, by a gate's generation and a caller's key. Never stored.
#[derive(Default)]
pub(crate) struct CallRates(Mutex<HashMap<(u64, String), VecDeque<Time>>>);

impl CallRates {
    /// Counts a call against each of `callers`. If one is at `limit`, counts none, and gives the seconds to wait.
    pub(super) fn count(&self, gate: u64, callers: &[String], limit: u32, now: Time) -> Result<(), u32> {
        let mut rates = self.0.lock();
        let mut wait = None;
        for caller in callers {
            let calls = rates.entry((gate, caller.clone())).or_default();
            forget_old(calls, now);
            // The limit may have been lowered, so the call to wait for need not be the oldest.
            let blocking = calls.len().checked_sub(limit as usize).and_then(|index| calls.get(index));
            wait = wait.max(
                blocking
                    .map(|at| at.plus_seconds(MINUTE).micros().abs_diff(now.micros()).div_ceil(1_000_000)),
            );
        }
        if let Some(seconds) = wait {
            return Err(seconds.clamp(1, MINUTE.unsigned_abs()) as u32);
        }
        for caller in callers {
            rates.entry((gate, caller.clone())).or_default().push_back(now);
        }
        Ok(())
    }

    pub(crate) fn forget_quiet_callers(&self, now: Time) {
        self.0.lock().retain(|_, calls| {
            forget_old(calls, now);
            !calls.is_empty()
        });
    }
}

/// Calls from the far future go too, or a clock that was set back would keep a caller out.
fn forget_old(calls: &mut VecDeque<Time>, now: Time) {
    while calls.front().is_some_and(|at| at.plus_seconds(MINUTE) <= now || *at > now.plus_seconds(MINUTE)) {
        calls.pop_front();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_minute_holds_more_than_the_limit_and_waiting_as_told_is_enough() {
        for seed in 0..50 {
            let (mut rng, rates) = (fastrand::Rng::with_seed(seed), CallRates::default());
            let (limit, mut now, mut allowed) = (rng.u32(1..6), Time::from_micros(0), Vec::<Time>::new());
            let call = |now| rates.count(1, &["app".into()], limit, now);
            for _ in 0..200 {
                now = Time::from_micros(now.micros() + rng.i64(0..20_000_000));
                let recent = allowed.iter().filter(|at| at.plus_seconds(MINUTE) > now).count();
                let outcome = call(now);
                assert_eq!(outcome.is_ok(), recent < limit as usize, "seed {seed}");
                if let Err(seconds) = outcome {
                    assert!(call(now.plus_seconds(i64::from(seconds) - 1)).is_err(), "seed {seed}");
                    now = now.plus_seconds(seconds.into());
                    assert_eq!(call(now), Ok(()), "seed {seed}");
                }
                allowed.push(now);
            }
        }
    }

    #[test]
    fn a_refused_call_counts_against_nobody() {
        let (rates, now) = (CallRates::default(), Time::from_micros(0));
        let call = |gate, callers: &[&str]| {
            rates.count(gate, &Vec::from_iter(callers.iter().map(ToString::to_string)), 1, now)
        };
        assert_eq!(
            [call(1, &["a"]), call(1, &["b", "a"]), call(1, &["b"]), call(2, &["a"])],
            [Ok(()), Err(60), Ok(()), Ok(())]
        );
    }
}

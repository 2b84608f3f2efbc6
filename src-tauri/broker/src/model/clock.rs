//! The time that checks go by.

use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use lanyard_api::Time;

/// The wall clock, and the latest time that it has shown. Setting it back revives no node that was seen to expire.
///
/// Checks go by the latest time ever read. The writer marks as expired all that was due by then, and only
/// after that is durable lets the clock fall back. So a clock that was briefly years ahead freezes nothing.
pub struct Clock {
    wall: Box<dyn Fn() -> Time + Send + Sync>,
    latest: AtomicI64,
}

#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub wall: Time,
    pub latest: Time,
}

impl Clock {
    /// `wall` is [`Time::now`], or a clock that a test sets.
    pub fn new(wall: impl Fn() -> Time + Send + Sync + 'static) -> Self {
        Self { wall: Box::new(wall), latest: AtomicI64::new(i64::MIN) }
    }

    pub(crate) fn read(&self) -> Reading {
        let wall = (self.wall)();
        Reading { wall, latest: wall.max(Time::from_micros(self.latest.fetch_max(wall.micros(), SeqCst))) }
    }

    /// Call once all that was due at `reading` is published as expired.
    pub(crate) fn settle(&self, reading: Reading) {
        // A failed exchange means that a check has read a later time, which the next sweep will cover.
        let _ = self.latest.compare_exchange(reading.latest.micros(), reading.wall.micros(), SeqCst, SeqCst);
    }
}

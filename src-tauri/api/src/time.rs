//! Times on the wire.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

/// A moment on the wall clock, to the microsecond, written as RFC 3339.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, TS, ToSchema)]
#[serde(from = "Timestamp", into = "Timestamp")]
#[schema(value_type = String, format = DateTime)]
pub struct Time(#[ts(type = "string")] i64);

const SECOND: i64 = 1_000_000;

impl Time {
    /// The system's clock.
    pub fn now() -> Self {
        Timestamp::now().into()
    }

    /// From microseconds since the epoch.
    pub const fn from_micros(micros: i64) -> Self {
        Self(micros)
    }

    /// Microseconds since the epoch.
    pub const fn micros(self) -> i64 {
        self.0
    }

    /// Whole seconds since the epoch, as a JWT counts them.
    pub const fn seconds(self) -> i64 {
        self.0.div_euclid(SECOND)
    }

    /// The whole second that lies `seconds` after this one, so that a JWT's `exp` names it exactly.
    pub const fn plus_seconds(self, seconds: i64) -> Self {
        Self(self.seconds().saturating_add(seconds).saturating_mul(SECOND))
    }

    /// The start of its second.
    pub const fn whole_second(self) -> Self {
        self.plus_seconds(0)
    }

    /// Whole seconds until `later`, negative if that is earlier.
    pub const fn seconds_until(self, later: Self) -> i64 {
        later.seconds() - self.seconds()
    }
}

impl From<Timestamp> for Time {
    fn from(timestamp: Timestamp) -> Self {
        Self(timestamp.as_microsecond())
    }
}

impl From<Time> for Timestamp {
    fn from(time: Time) -> Self {
        Self::from_microsecond(time.0).unwrap_or(Self::MIN)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Timestamp::from(*self).fmt(f)
    }
}

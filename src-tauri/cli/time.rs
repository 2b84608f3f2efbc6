//! Parses and formats durations and times.

use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};
use lanyard_api::Time;

/// The seconds of a duration such as `15m`, `1h30m` or `7d`. A bare number is seconds.
pub(crate) fn parse_duration(text: &str) -> Option<i64> {
    let as_span = || text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok();
    text.parse().ok().or_else(|| Some(as_span()?.as_secs()))
}

/// A duration of a second or more.
pub(crate) fn parse_seconds(text: &str) -> Result<i64, &'static str> {
    parse_duration(text).filter(|&seconds| seconds > 0).ok_or("write a duration such as 90s, 15m or 2h")
}

/// A time in RFC 3339, the start of a day in UTC, or a duration ago.
pub(crate) fn parse_time(text: &str) -> Result<Time, &'static str> {
    let start_of_day = || format!("{text}T00:00:00Z").parse().ok();
    let ago = || {
        let seconds = parse_seconds(text).ok().filter(|_| text.parse::<i64>().is_err())?;
        Timestamp::now().checked_sub(SignedDuration::from_secs(seconds)).ok()
    };
    let time = text.parse().ok().or_else(start_of_day).or_else(ago);
    time.map(Time::from).ok_or("write how long ago, such as 15m, or 2026-01-31, or 2026-01-31T09:00:00Z")
}

pub(crate) fn format_duration(seconds: i64) -> String {
    format!("{:#}", SignedDuration::from_secs(seconds.max(0)))
}

pub(crate) fn time_left(end: Time) -> String {
    format_duration(Time::now().seconds_until(end))
}

//! Compares numbers as they are written. As a float, `100.000000000000001` would pass a limit of 100.

use std::cmp::Ordering;

/// Whether `number` is no larger than `limit`. None unless both are decimal numbers.
pub(super) fn is_at_most(number: &str, limit: &str) -> Option<bool> {
    let ((sign, size), (limit_sign, limit_size)) = (parse(number)?, parse(limit)?);
    let by_size = match sign {
        Ordering::Less => limit_size.cmp(&size),
        Ordering::Equal => Ordering::Equal,
        Ordering::Greater => size.cmp(&limit_size),
    };
    Some(sign.cmp(&limit_sign).then(by_size).is_le())
}

/// How it compares with zero. Then its size: the place of its first digit, and its digits without outer zeros.
fn parse(text: &str) -> Option<(Ordering, (i64, String))> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    if [whole, fraction].iter().any(|part| part.is_empty() || !part.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return None;
    }
    let all = [whole, fraction].concat();
    let digits = all.trim_start_matches('0');
    let place = i64::from(exponent.parse::<i32>().ok()?) + digits.len() as i64 - fraction.len() as i64;
    let sign = match (digits.is_empty(), text.starts_with('-')) {
        (true, _) => Ordering::Equal,
        (_, true) => Ordering::Less,
        _ => Ordering::Greater,
    };
    Some((sign, (place, digits.trim_end_matches('0').into())))
}

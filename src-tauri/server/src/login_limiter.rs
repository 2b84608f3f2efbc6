//! Slows down guessing at secrets.

use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroU32;

use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use lanyard_broker::Refusal;
use lanyard_policy::Reason;

const PER_SECOND: NonZeroU32 = NonZeroU32::new(5).unwrap();
const BURST: NonZeroU32 = NonZeroU32::new(10).unwrap();

/// Limits failed sign-ins for each caller's address.
///
/// A right secret always passes. All local programs share one address, and a flood from one of them must
/// not keep an admin from revoking.
pub struct LoginLimiter(DefaultKeyedRateLimiter<IpAddr>);

impl LoginLimiter {
    pub fn new() -> Self {
        Self(RateLimiter::keyed(Quota::per_second(PER_SECOND).allow_burst(BURST)))
    }

    /// The refusal to send for a failed sign-in.
    pub fn count(&self, peer: IpAddr, refusal: Refusal) -> Refusal {
        if refusal.reason != Reason::WrongSecret || self.0.check_key(&subscriber(peer)).is_ok() {
            return refusal;
        }
        let detail = format!("failed sign-ins from {peer} are over the limit of {PER_SECOND} a second");
        Refusal::new(Reason::RateLimited, detail).hint("Check the secret, and wait before trying again")
    }

    pub fn forget_quiet_peers(&self) {
        self.0.retain_recent();
    }
}

/// Whoever has one IPv6 address can use all of its /64.
fn subscriber(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}

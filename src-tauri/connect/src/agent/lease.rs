//! The bridge's current token, and when to renew it.

use std::time::SystemTime;

use lanyard_api::{AccessToken, Secret};
use lanyard_client::RenewalSchedule;

pub(crate) struct TokenLease {
    /// Its node in the tree, which renewal keeps.
    pub node_id: String,
    pub token: Secret,
    pub renewal: RenewalSchedule,
}

impl TokenLease {
    pub(crate) fn new(node_id: String, token: AccessToken, now: SystemTime) -> Self {
        Self { node_id, renewal: RenewalSchedule::new(&token, now), token: token.access_token }
    }
}

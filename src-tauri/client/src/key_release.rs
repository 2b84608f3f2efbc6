//! Fetches a releasable key, as an agent.

use std::time::Duration;

use lanyard_api::{ReleasedKey, Secret};
use reqwest::Method;

use crate::{Client, Error};

/// The broker may first have to run the key's command.
const TIMEOUT: Duration = Duration::from_secs(90);

impl Client {
    /// The value of the secret `name`, if it is releasable and `token` holds `read:secret:NAME`.
    pub async fn release_key(&self, token: &Secret, name: &str) -> Result<Secret, Error> {
        let request = self.request(Method::POST, &["secrets", name, "release"]).bearer_auth(token.expose());
        Ok(self.json::<ReleasedKey>(request.timeout(TIMEOUT)).await?.value)
    }
}

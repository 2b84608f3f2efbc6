//! The calls that the proxy of `lanyard run` makes.

use lanyard_api::{AccessToken, NewRunToken, RefusedHost, Run, Secret};
use lanyard_policy::Gate;
use reqwest::Method;

use crate::{Client, Error};

impl Client {
    /// A token for the proxy of the run that `token` belongs to, or for its bridge to `gate`.
    pub async fn create_run_token(&self, token: &Secret, gate: Option<&Gate>) -> Result<AccessToken, Error> {
        let request = self.post(&["run", "tokens"], &NewRunToken { gate: gate.cloned() }).await?;
        self.json(request.bearer_auth(token.expose())).await
    }

    /// The state of the run that `token` belongs to.
    pub async fn run(&self, token: &Secret) -> Result<Run, Error> {
        self.json(self.request(Method::GET, &["run"]).bearer_auth(token.expose())).await
    }

    /// Has the broker record that the run's proxy refused `host`.
    pub async fn report_refused_host(&self, token: &Secret, host: &RefusedHost) -> Result<(), Error> {
        self.send(self.post(&["run", "refusals"], host).await?.bearer_auth(token.expose())).await.map(drop)
    }
}

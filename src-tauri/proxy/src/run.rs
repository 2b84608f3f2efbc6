//! Asks the broker how the run stands: whether anything may pass, and through which gates.

use std::sync::Arc;
use std::time::Duration;

use hyper::StatusCode;
use lanyard_api::{AccessToken, RefusedHost, Run, Secret};
use lanyard_client::Client;
use lanyard_policy::Gate;
use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit, watch};
use tokio::time::{sleep, timeout};
use tokio_rustls::rustls::ServerConfig;
use url::Host;

use crate::Error;
use crate::bundles::Bundles;
use crate::certificates::Certificates;
use crate::destination::Destination;
use crate::refusal::Refusal;
use crate::routes::Gates;
use crate::run_token::RunToken;

const POLL_INTERVAL: Duration = Duration::from_millis(400);
/// A broker that takes longer counts as unreachable.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(3);
/// How many requests to the broker the command can cause at once. A flood of them must not use up the descriptors
/// that the poll needs to learn of a revocation.
const MAX_BROKER_REQUESTS: usize = 8;

pub(crate) struct RunWatch {
    pub token: RunToken,
    client: Client,
    broker_requests: Semaphore,
    status: watch::Sender<Status>,
    gates: Mutex<Arc<Gates>>,
    certificates: Mutex<Certificates>,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Live,
    /// Paused, or the broker does not answer.
    Suspended,
    Ended,
}

impl RunWatch {
    pub(crate) async fn start(
        client: &Client,
        agent_token: &Secret,
        bundles: Bundles,
    ) -> Result<Self, Error> {
        let token = client.create_run_token(agent_token, None).await?;
        let gates = Gates::of(client.run(&token.access_token).await?);
        Ok(Self {
            certificates: Mutex::new(Certificates::new(bundles, gates.tls_hosts())?),
            gates: Mutex::new(gates.into()),
            token: RunToken::new(client.clone(), token),
            client: client.clone(),
            broker_requests: Semaphore::new(MAX_BROKER_REQUESTS),
            status: watch::Sender::new(Status::Live),
        })
    }

    /// As of the last check.
    pub(crate) fn gates(&self) -> Arc<Gates> {
        self.gates.lock().clone()
    }

    pub(crate) fn certificate_for(&self, host: &Host) -> Option<Arc<ServerConfig>> {
        self.certificates.lock().for_host(host)
    }

    /// Asks the broker now, and refuses unless the run is live.
    pub(crate) async fn check(&self) -> Result<Arc<Gates>, Refusal> {
        let _permit = self.acquire_permit().await?;
        self.refresh().await
    }

    async fn refresh(&self) -> Result<Arc<Gates>, Refusal> {
        let (status, outcome) = match timeout(ANSWER_TIMEOUT, self.ask()).await {
            Ok(Ok(run)) if run.paused => (Status::Suspended, Err(paused())),
            Ok(Ok(run)) => (Status::Live, Ok(self.update(run))),
            Ok(Err(error)) if error.status() == Some(401) => (Status::Ended, Err(ended())),
            Ok(Err(error)) => (Status::Suspended, Err(error.into())),
            Err(elapsed) => (Status::Suspended, Err(Refusal::broker_unreachable(&elapsed))),
        };
        self.status
            .send_if_modified(|last| *last != Status::Ended && std::mem::replace(last, status) != status);
        outcome
    }

    /// Keeps the token fresh and polls the broker, until the run has ended.
    pub(crate) async fn keep_watching(&self) {
        let poll = async {
            while *self.status.borrow() != Status::Ended {
                sleep(POLL_INTERVAL).await;
                let _ = self.refresh().await;
            }
        };
        tokio::select! {
            () = poll => {}
            () = self.token.keep_renewing() => {}
        }
    }

    /// Runs `work` only as long as the run is live. This is for traffic that no gate would cut off.
    pub(crate) async fn while_live(&self, work: impl Future) {
        tokio::select! {
            biased;
            () = self.until(|status| *status != Status::Live) => {}
            _ = work => {}
        }
    }

    pub(crate) async fn ended(&self) {
        self.until(|status| *status == Status::Ended).await;
    }

    /// The host is refused whether or not the broker takes the report.
    pub(crate) async fn report_refused(&self, destination: &Destination) {
        let host = destination.ip().map_or_else(|| destination.host.to_string(), |ip| ip.to_string());
        let Ok(_permit) = self.acquire_permit().await else { return };
        let refused = RefusedHost { host, port: destination.port };
        let report = async { self.client.report_refused_host(&*self.token.current().await, &refused).await };
        let _ = timeout(ANSWER_TIMEOUT, report).await;
    }

    pub(crate) async fn create_bridge_token(&self, gate: &Gate) -> Result<AccessToken, Refusal> {
        let _permit = self.acquire_permit().await?;
        Ok(self.client.create_run_token(&*self.token.current().await, Some(gate)).await?)
    }

    async fn acquire_permit(&self) -> Result<SemaphorePermit<'_>, Refusal> {
        let permit = timeout(ANSWER_TIMEOUT, self.broker_requests.acquire()).await;
        let permit = permit.map_err(|elapsed| Refusal::broker_unreachable(&elapsed))?;
        permit.map_err(|closed| Refusal::broker_unreachable(&closed))
    }

    async fn until(&self, is_reached: impl FnMut(&Status) -> bool) {
        let _ = self.status.subscribe().wait_for(is_reached).await;
    }

    async fn ask(&self) -> Result<Run, lanyard_client::Error> {
        loop {
            let token = self.token.current().await;
            let answer = self.client.run(&token).await;
            // A refusal of a token that was renewed meanwhile says nothing of the run.
            if answer.is_ok() || Arc::ptr_eq(&token, &self.token.current().await) {
                return answer;
            }
        }
    }

    fn update(&self, run: Run) -> Arc<Gates> {
        let mut gates = self.gates.lock();
        if gates.all != run.gates || gates.broker_ports != run.ports {
            *gates = Gates::of(run).into();
            // A host that gets no certificate is refused when it is asked for.
            let _ = self.certificates.lock().cover(gates.tls_hosts());
        }
        gates.clone()
    }
}

fn paused() -> Refusal {
    Refusal::new(StatusCode::FORBIDDEN, "app_paused", "this run's app is paused, so nothing passes")
        .hint("Ask your person to resume it")
}

fn ended() -> Refusal {
    let detail = "this run's agent was revoked or has reached its end, so nothing passes";
    Refusal::new(StatusCode::UNAUTHORIZED, "unauthorized", detail)
        .hint("Ask your person to start a new run, if you should go on")
}

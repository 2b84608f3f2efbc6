//! Secrets that need a process or a request: fetching one by its command, and trying one with a gate's probe.

mod command;
mod presets;

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{join_all, try_join_all};
use lanyard_api::{GateKind, SaveCondition, SecretValue, Segment, StoredSecret};
use lanyard_broker::calls::GateConfig;
use lanyard_broker::privilege::Grant;
use lanyard_broker::{Allowed, Refusal};
use lanyard_policy::Gate;

pub use self::presets::secret_command_presets;
use crate::gates::Gates;
use crate::loaded::LoadedGate;

/// Less than a client waits, so that a value is never stored after its admin was told that the broker is silent.
const PROBE_TIME_LIMIT: Duration = Duration::from_secs(120);

/// Why a gate's probe did not pass.
struct ProbeFailure {
    detail: String,
    is_rejection: bool,
}

impl Gates {
    /// Stores a secret, after trying it if the body says so. Servers that have its old value are let go.
    pub async fn save_secret(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Segment,
        body: SecretValue,
        condition: SaveCondition,
    ) -> Result<StoredSecret, Refusal> {
        let (secrets, calls, is_probed) = (self.broker.secrets(), self.broker.calls(), body.probe);
        let mut proposed = secrets.propose_secret(caller, is_from_loopback, name, body)?;
        let (name, mut passed) = (proposed.name().to_owned(), Vec::new());
        let not_stored = |detail| Refusal::invalid(detail).hint("Nothing was stored");
        if is_probed {
            if let Some(command) = proposed.command() {
                let output = command::run(command).await;
                proposed.set_output(output.map_err(|cause| not_stored(format!("command failed: {cause}")))?);
            }
            let probe = async |gate: Gate| {
                let gate = self.load_to_probe(&gate, &name).await?;
                let config = proposed.applied_to(&gate.config)?;
                let outcome = self.probe(caller, gate, config.clone(), &name).await?;
                outcome.map(|()| config).map_err(|failure| not_stored(failure.detail))
            };
            passed = try_join_all(secrets.probing_gates(caller, &name).into_iter().map(probe)).await?;
        }
        secrets.save_secret(caller, proposed, condition).await?;
        passed.iter().for_each(|gate| calls.note_probe_passed(gate, &name, calls.now()));
        self.refresh().await;
        secrets.describe(caller, &name)
    }

    /// Runs a stored secret's command anew, and tries its value with each probe. Its status then shows how that went.
    pub async fn probe_secret(
        &self,
        caller: &Allowed<Grant>,
        name: Segment,
    ) -> Result<StoredSecret, Refusal> {
        let (secrets, calls, name) = (self.broker.secrets(), self.broker.calls(), name.to_string());
        self.fetch_secret(&name, true).await?;
        let (secret, gates) = (secrets.describe(caller, &name)?, secrets.probing_gates(caller, &name));
        if let Some(cause) = secret.command_error {
            return Err(Refusal::invalid(format!("command failed: {cause}")));
        }
        if secret.command.is_none() && gates.is_empty() {
            return Err(Refusal::invalid("no gate that sends this secret has a probe")
                .hint("Give one a read-only call as its probe"));
        }
        let began = calls.now();
        let probe = async |gate: Gate| {
            let gate = self.load_to_probe(&gate, &name).await?;
            match self.probe(caller, gate.clone(), gate.config.clone(), &name).await? {
                Ok(()) => calls.note_probe_passed(&gate.config, &name, began),
                Err(ProbeFailure { detail, is_rejection }) => {
                    if is_rejection {
                        calls.note_rejection(&gate.config, std::slice::from_ref(&name));
                    }
                    return Err(Refusal::invalid(detail));
                }
            }
            Ok(())
        };
        join_all(gates.into_iter().map(probe)).await.into_iter().collect::<Result<(), _>>()?;
        secrets.describe(caller, &name)
    }

    /// Runs the commands of those of these secrets that are due. A command's failure is kept with its secret.
    ///
    /// Call it only for a caller that may use them.
    pub async fn fetch_secrets(&self, names: &[String]) -> Result<(), Refusal> {
        try_join_all(names.iter().map(|name| self.fetch_secret(name, false))).await.map(drop)
    }

    /// Callers that come during a run wait for it, and then find that nothing is due.
    async fn fetch_secret(&self, name: &str, is_forced: bool) -> Result<(), Refusal> {
        let Some(due) = self.broker.calls().due_command(name, is_forced) else { return Ok(()) };
        let turn = self.command_turns.of(&due.key()).acquire_owned().await.map_err(Refusal::internal)?;
        let Some(run) = self.broker.calls().due_command(name, is_forced) else { return Ok(()) };
        let broker = self.broker.clone();
        // A task of its own, so that a caller who hangs up cannot make the command start over.
        let running = tokio::spawn(async move {
            let _turn = turn;
            let outcome = command::run(&run.command).await;
            broker.calls().finish_command(run, outcome).await
        });
        running.await.map_err(Refusal::internal)?
    }

    /// The gate with all its secrets fetched but the one that is being `tried`.
    async fn load_to_probe(&self, name: &Gate, tried: &str) -> Result<Arc<LoadedGate>, Refusal> {
        let mut others = self.load(name).await?.command_secrets.clone();
        others.retain(|other| other != tried);
        self.fetch_secrets(&others).await?;
        self.load(name).await
    }

    /// Sends the gate's probe to an upstream of its own, which has the secrets of `config`.
    async fn probe(
        &self,
        caller: &Allowed<Grant>,
        gate: Arc<LoadedGate>,
        config: GateConfig,
        secret: &str,
    ) -> Result<Result<(), ProbeFailure>, Refusal> {
        let gates = self.clone();
        let trial = tokio::task::spawn_blocking(move || gate.trial(&gates, config));
        let trial = Arc::new(trial.await.map_err(Refusal::internal)??);
        let sending = async {
            match trial.definition().probe_call() {
                Some(probe) if trial.definition().kind == GateKind::Http => {
                    crate::http::probe(&trial, probe).await
                }
                Some(probe) => self.probe_mcp(&trial, probe, secret).await,
                None => Err(Refusal::invalid("it was removed meanwhile")),
            }
        };
        let outcome = tokio::time::timeout(PROBE_TIME_LIMIT, sending).await;
        let outcome =
            outcome.unwrap_or_else(|_| Err(Refusal::invalid("it got no answer within two minutes")));
        self.broker.secrets().note_probe(caller, secret, &trial.name, outcome.is_ok());
        Ok(outcome.map_err(|refusal| ProbeFailure {
            detail: format!(
                "probe of the gate {} failed: {}",
                trial.name,
                trial.health.note_error(&refusal.detail)
            ),
            is_rejection: trial.health.was_trial_rejected(),
        }))
    }
}

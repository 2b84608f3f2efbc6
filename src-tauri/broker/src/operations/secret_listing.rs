//! All that an admin can learn of secrets: their state, where they stand, and who can cause them to be used.

use lanyard_api::{
    PreviousSecret, SecretAttention, SecretCredentials, SecretList, SecretPlace, SecretStatus, Segment,
    StoredSecret, key_scope,
};
use lanyard_policy::{Gate, permits};

use super::secrets::SecretOperations;
use crate::commit::run_blocking;
use crate::identity::Allowed;
use crate::identity::privilege::Read;
use crate::model::{
    Config, ExpiryStage, Node, RecordKind, Refusal, SecretRecord, Snapshot, State, doubled_scheme, gates_in,
};

const MAX_CREDENTIALS: usize = 1000;

impl SecretOperations {
    /// Every secret, by name.
    pub fn list_secrets(&self, _: &Allowed<Read>) -> SecretList {
        let at = self.store.snapshot();
        let mut places = at.state.records.secret_places();
        let secrets = at.state.records.secrets.iter();
        let views = secrets
            .map(|(name, secret)| self.view(name, secret, places.remove(name).unwrap_or_default(), &at));
        SecretList { secrets: views.collect() }
    }

    /// One secret, for the reply to an operation on it.
    pub fn describe<P>(&self, _: &Allowed<P>, name: &str) -> Result<StoredSecret, Refusal> {
        let at = self.store.snapshot();
        let secret = at.state.records.secrets.get(name).ok_or_else(|| RecordKind::Secret.not_found())?;
        Ok(self.view(name, secret, at.state.records.places_of(name), &at))
    }

    /// The live credentials that can cause a secret to be used. A paused one is among them, since it can be resumed.
    pub async fn secret_credentials(
        &self,
        _: &Allowed<Read>,
        name: Segment,
    ) -> Result<SecretCredentials, Refusal> {
        let store = self.store.clone();
        run_blocking(move || credentials(&name.to_string(), store.config(), &store.snapshot())).await
    }

    fn view(
        &self,
        name: &str,
        secret: &SecretRecord,
        places: Vec<SecretPlace>,
        at: &Snapshot,
    ) -> StoredSecret {
        let (records, current) = (&at.state.records, &secret.current);
        let (activity, stage) = (self.tracker.activity(name, secret, records), current.expiry_stage(at.now));
        let (status, attention) = match (&activity.usage.rejection, stage) {
            (Some(_), _) => (SecretStatus::Rejected, Some(SecretAttention::Rejected)),
            (None, Some(ExpiryStage::Past)) => (SecretStatus::Expired, Some(SecretAttention::Expired)),
            (None, near) => (
                if activity.usage.last_used_at.is_some() { SecretStatus::Ok } else { SecretStatus::Unused },
                near.map(|_| SecretAttention::Expiring),
            ),
        };
        let attention = secret.command_error().map(|_| SecretAttention::CommandFailed).or(attention);
        let (recent_calls, recent_failures) = activity.recent_counts();
        StoredSecret {
            name: name.into(),
            updated_at: current.stored_at,
            used_by: gates_in(&places),
            status: Some(status.into()),
            attention: attention.map(Into::into),
            working: activity.is_working,
            last_used_at: activity.usage.last_used_at,
            recent_calls,
            recent_failures,
            rejection: activity.usage.rejection,
            expires_at: current.expires_at,
            note: secret.note.clone(),
            releasable: current.releasable,
            command: secret.command().cloned(),
            command_error: secret.command_error().cloned(),
            previous: secret.previous_at(at.now).map(|previous| PreviousSecret {
                updated_at: previous.version.stored_at,
                kept_until: previous.kept_until,
                releasable: previous.version.releasable,
                is_command: previous.version.source.command().is_some(),
            }),
            probed_by: records.probing_gates(name, &places),
            warnings: warnings(name, secret, &places),
            places,
        }
    }
}

fn warnings(name: &str, secret: &SecretRecord, places: &[SecretPlace]) -> Vec<String> {
    let Some(value) = secret.value() else { return Vec::new() };
    let mut warnings =
        Vec::from_iter(doubled_scheme(name, value, places).map(|fault| format!("its value {fault}")));
    // A key of several lines, such as a PEM file, needs its last line break.
    let trimmed = value.expose().trim();
    if trimmed != value.expose() && !trimmed.contains('\n') {
        let warning = "its value starts or ends with white space, which is left out of a header or a URL, but is \
                       sent in a variable, an argument or token_value";
        warnings.push(warning.into());
    }
    warnings
}

fn credentials(name: &str, config: &Config, at: &Snapshot) -> Result<SecretCredentials, Refusal> {
    let State { tree, records, .. } = &*at.state;
    let secret = records.secrets.get(name).ok_or_else(|| RecordKind::Secret.not_found())?;
    let gates: Vec<Gate> =
        gates_in(&records.places_of(name)).iter().filter_map(|gate| gate.parse().ok()).collect();
    let release = key_scope(name).ok().filter(|_| secret.current.releasable);
    let can_use = |node: &Node| {
        node.scopes.iter().any(|scope| gates.iter().any(|gate| gate.is_named_in(scope)))
            || release.as_ref().is_some_and(|release| permits(&node.scopes, release, config.mode))
    };
    let mut nodes: Vec<_> = tree.nodes().filter(|node| can_use(node) && tree.is_live(node, at.now)).collect();
    nodes.sort_by_key(|node| node.created_at);
    let views = nodes
        .iter()
        .take(MAX_CREDENTIALS)
        .map(|node| node.view(tree.parent(node).map(|parent| &parent.scopes), tree, at.now, config.mode));
    let trusted =
        records.issuers.iter().filter(|(_, issuer)| issuer.gates.iter().any(|gate| gates.contains(gate)));
    let is_unprotected =
        |gate: &String| records.gates.get(gate).is_some_and(|gate| gate.definition.trust_unsigned);
    Ok(SecretCredentials {
        credentials: views.collect(),
        total: nodes.len() as u64,
        issuers: trusted.map(|(name, _)| name.clone()).collect(),
        unprotected_gates: gates.iter().map(Gate::to_string).filter(is_unprotected).collect(),
    })
}

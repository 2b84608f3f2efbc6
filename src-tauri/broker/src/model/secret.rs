//! A stored secret: its present value, the one before, and what its command has printed.

use lanyard_api::{Secret, SecretCommand, SecretRejection, Time};
use serde::Deserialize;

const KEEP_PREVIOUS_SECONDS: i64 = 7 * 86_400;
const WARN_BEFORE_EXPIRY_SECONDS: i64 = 14 * 86_400;
/// A shorter value may well be an ordinary word.
const MIN_BYTES_TO_MASK: usize = 8;
/// How many of a command's earlier outputs stay blanked.
const MAX_EARLIER_OUTPUTS: usize = 64;
/// The end of the year 9998, which any client can show.
const LATEST_EXPIRY: f64 = 253_370_764_799.0;

#[derive(Clone)]
pub(crate) struct SecretRecord {
    pub current: SecretVersion,
    pub previous: Option<PreviousVersion>,
    pub note: Option<String>,
    /// Never stored.
    pub outputs: CommandOutputs,
}

/// One value, with all that belongs to that value alone.
#[derive(Clone)]
pub(crate) struct SecretVersion {
    /// Random, and new at each replacement or rollback.
    pub id: u64,
    pub source: SecretSource,
    pub stored_at: Time,
    pub expires_at: Option<Time>,
    /// The last warning that was given of `expires_at`.
    pub warned: Option<ExpiryStage>,
    pub releasable: bool,
}

#[derive(Clone)]
pub(crate) enum SecretSource {
    Value(Secret),
    Command(SecretCommand),
}

#[derive(Clone)]
pub(crate) struct PreviousVersion {
    pub version: SecretVersion,
    pub kept_until: Time,
}

#[derive(Clone, Default)]
pub(crate) struct CommandOutputs {
    /// What the last run printed, or why it failed. None before the first.
    pub latest: Option<Result<Secret, String>>,
    /// Newest first.
    earlier: Vec<Secret>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ExpiryStage {
    Near,
    Past,
}

/// What calls have shown of one version. It is a record of its own, so that saving it reloads no gate.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct SecretUsage {
    pub version: u64,
    pub last_used_at: Option<Time>,
    pub rejection: Option<SecretRejection>,
}

impl SecretRecord {
    pub(crate) fn new(current: SecretVersion) -> Self {
        Self { current, previous: None, note: None, outputs: CommandOutputs::default() }
    }

    /// The value to send. None if its command has not run yet, or has failed.
    pub(crate) fn value(&self) -> Option<&Secret> {
        self.current.source.value().or_else(|| self.outputs.latest.as_ref()?.as_ref().ok())
    }

    /// Every value that must be blanked: the present one, the one before, and earlier outputs.
    pub(crate) fn values_to_blank(&self) -> impl Iterator<Item = &Secret> {
        let previous = self.previous.as_ref().and_then(|previous| previous.version.source.value());
        self.value().into_iter().chain(previous).chain(&self.outputs.earlier)
    }

    /// The same, trimmed, and without short ones. These are kept out of names, notes and the audit trail.
    pub(crate) fn values_to_mask(&self) -> impl Iterator<Item = &str> {
        let values = self.values_to_blank().map(|value| value.expose().trim());
        values.filter(|value| value.len() >= MIN_BYTES_TO_MASK)
    }

    pub(crate) fn command(&self) -> Option<&SecretCommand> {
        self.current.source.command()
    }

    pub(crate) fn command_error(&self) -> Option<&String> {
        self.outputs.latest.as_ref()?.as_ref().err()
    }

    pub(crate) fn previous_at(&self, now: Time) -> Option<&PreviousVersion> {
        self.previous.as_ref().filter(|previous| now < previous.kept_until)
    }

    /// Storing the same value again keeps the one before it, so that a script that runs twice loses nothing.
    pub(crate) fn replace(&mut self, version: SecretVersion, now: Time) {
        let replaced = std::mem::replace(&mut self.current, version);
        if !replaced.source.is_same_as(&self.current.source) {
            let kept_until = now.plus_seconds(KEEP_PREVIOUS_SECONDS);
            self.previous = Some(PreviousVersion { version: replaced, kept_until });
        }
        self.outputs.set_latest(None);
    }

    pub(crate) fn erase_earlier_values(&mut self) {
        self.previous = None;
        self.outputs.earlier.clear();
    }
}

impl SecretVersion {
    pub(crate) fn new(id: u64, source: SecretSource, stored_at: Time, expires_at: Option<Time>) -> Self {
        let mut version = Self { id, source, stored_at, expires_at: None, warned: None, releasable: false };
        version.set_expiry(expires_at);
        version
    }

    /// With none, a JWT's own `exp` stands.
    pub(crate) fn set_expiry(&mut self, expires_at: Option<Time>) {
        let expires_at = expires_at.or_else(|| jwt_expiry(self.source.value()?));
        if expires_at != self.expires_at {
            (self.expires_at, self.warned) = (expires_at, None);
        }
    }

    pub(crate) fn expiry_stage(&self, now: Time) -> Option<ExpiryStage> {
        let expires_at = self.expires_at?;
        if expires_at <= now {
            return Some(ExpiryStage::Past);
        }
        (now.seconds_until(expires_at) <= WARN_BEFORE_EXPIRY_SECONDS).then_some(ExpiryStage::Near)
    }
}

impl SecretSource {
    pub(crate) fn value(&self) -> Option<&Secret> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }

    pub(crate) fn command(&self) -> Option<&SecretCommand> {
        if let Self::Command(command) = self { Some(command) } else { None }
    }

    fn is_same_as(&self, other: &Self) -> bool {
        self.command() == other.command()
            && self.value().map(Secret::expose) == other.value().map(Secret::expose)
    }
}

impl CommandOutputs {
    pub(crate) fn is_latest(&self, outcome: &Result<Secret, String>) -> bool {
        self.latest.as_ref().map(|latest| latest.as_ref().map(Secret::expose))
            == Some(outcome.as_ref().map(Secret::expose))
    }

    pub(crate) fn set_latest(&mut self, outcome: Option<Result<Secret, String>>) {
        if let Some(Ok(before)) = std::mem::replace(&mut self.latest, outcome) {
            self.earlier.retain(|output| output.expose() != before.expose());
            self.earlier.insert(0, before);
            self.earlier.truncate(MAX_EARLIER_OUTPUTS);
        }
    }
}

/// The `exp` of a JWT. Its signature is not checked, since it decides nothing but when to warn or to fetch again.
pub(crate) fn jwt_expiry(value: &Secret) -> Option<Time> {
    #[derive(Deserialize)]
    struct Claims {
        exp: f64,
    }
    let jwt = value.expose().split_whitespace().last()?;
    let Claims { exp } = jsonwebtoken::dangerous::insecure_decode_claims(jwt).ok()?;
    (1.0..=LATEST_EXPIRY).contains(&exp).then(|| Time::from_micros(0).plus_seconds(exp as i64))
}

#[cfg(test)]
mod tests {
    use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

    use super::*;

    const NOW: Time = Time::from_micros(0);

    fn version(value: &str) -> SecretVersion {
        SecretVersion::new(0, SecretSource::Value(value.into()), NOW, None)
    }

    #[test]
    fn only_a_jwt_with_a_sane_exp_has_an_expiry() {
        let expiry = |claims: &str| {
            let [header, claims] =
                [r#"{"alg":"RS256"}"#, claims].map(|json| BASE64_URL_SAFE_NO_PAD.encode(json));
            version(&format!("Bearer {header}.{claims}.c2ln\n")).expires_at.map(Time::seconds)
        };
        assert_eq!(expiry(r#"{"exp":1900000000.5}"#), Some(1_900_000_000));
        for claims in ["{}", r#"{"exp":"soon"}"#, r#"{"exp":1e30}"#, r#"{"exp":0}"#, r#"{"exp":-1}"#, "junk"]
        {
            assert_eq!(expiry(claims), None, "{claims}");
        }
        assert_eq!(version("a.b.c").expires_at, None);
    }

    #[test]
    fn the_previous_value_is_always_the_last_one_that_differed() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (mut record, mut history) = (SecretRecord::new(version("0")), vec!["0".to_owned()]);
            for _ in 0..20 {
                history.push(rng.u8(..3).to_string());
                record.replace(version(history.last().unwrap()), NOW);
                history.dedup();
                if rng.u8(..5) == 0 {
                    record.erase_earlier_values();
                    history.drain(..history.len() - 1);
                }
                let blanked = record.values_to_blank().map(Secret::expose);
                assert!(blanked.eq(history.iter().rev().take(2)), "seed {seed}");
            }
        }
    }

    #[test]
    fn earlier_outputs_stay_blanked_through_a_failure_up_to_a_limit() {
        let command = SecretCommand { words: vec!["pass".into()], refresh_seconds: 1, inherit: Vec::new() };
        let mut record = SecretRecord::new(SecretVersion::new(0, SecretSource::Command(command), NOW, None));
        for number in 0..100 {
            record.outputs.set_latest(Some(Ok(number.to_string().into())));
            record.outputs.set_latest(Some(Err("it failed".into())));
        }
        assert!(record.value().is_none());
        let blanked = record.values_to_blank().map(|value| value.expose().parse::<usize>().unwrap());
        assert!(blanked.eq((100 - MAX_EARLIER_OUTPUTS..100).rev()));
    }
}

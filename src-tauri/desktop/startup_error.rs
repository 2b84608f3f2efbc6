//! Sorts the reasons that a broker is unavailable into the kinds that the page has advice for.

use lanyard_broker::{OpenError, VaultError};
use lanyard_server::{SettingsError, StartError};
use serde::Serialize;
use ts_rs::TS;

use crate::command_error::CommandError;
use crate::session::SignInError;

/// Why the broker did not start, or a remote one could not be signed in to. Each kind has a screen.
#[derive(Clone, Serialize, TS)]
pub(crate) struct StartupError {
    kind: StartupErrorKind,
    pub message: String,
}

#[derive(Clone, Copy, Serialize, TS)]
#[serde(rename_all = "snake_case")]
enum StartupErrorKind {
    BadSetting,
    PortTaken,
    FolderInUse,
    NewerData,
    Damaged,
    NoKeyring,
    KeyringUnavailable,
    KeyringLocked,
    KeyringSilent,
    KeyMissing,
    PassphraseNeeded,
    WrongPassphrase,
    Unreachable,
    CertificateRefused,
    ClientCertificateRefused,
    SecretRefused,
    Other,
}

impl StartupError {
    pub(crate) fn exiting() -> Self {
        Self { kind: StartupErrorKind::Other, message: "Lanyard is closing".into() }
    }

    pub(crate) fn unknown_remote(name: &str) -> Self {
        Self { kind: StartupErrorKind::Unreachable, message: format!("no broker named {name} is saved") }
    }
}

impl From<StartupError> for CommandError {
    fn from(error: StartupError) -> Self {
        Self::new(error.message)
    }
}

impl From<SignInError> for StartupError {
    fn from(error: SignInError) -> Self {
        let kind = match error {
            SignInError::Address(_) | SignInError::NotABroker => StartupErrorKind::Unreachable,
            SignInError::Certificate(_) => StartupErrorKind::CertificateRefused,
            SignInError::ClientCertificate(_) => StartupErrorKind::ClientCertificateRefused,
            SignInError::Secret => StartupErrorKind::SecretRefused,
        };
        Self { kind, message: error.to_string() }
    }
}

impl From<SettingsError> for StartupError {
    fn from(error: SettingsError) -> Self {
        Self { kind: StartupErrorKind::BadSetting, message: error.to_string() }
    }
}

impl From<StartError> for StartupError {
    fn from(error: StartError) -> Self {
        let kind = match &error {
            StartError::PortTaken { .. } => StartupErrorKind::PortTaken,
            StartError::Open(OpenError::FolderInUse { .. }) => StartupErrorKind::FolderInUse,
            StartError::Open(OpenError::NewerData { .. }) => StartupErrorKind::NewerData,
            StartError::Open(OpenError::Damaged { .. }) => StartupErrorKind::Damaged,
            StartError::Open(OpenError::Vault(error)) => error.into(),
            _ => StartupErrorKind::Other,
        };
        Self { kind, message: error.to_string() }
    }
}

impl From<&VaultError> for StartupErrorKind {
    fn from(error: &VaultError) -> Self {
        match error {
            VaultError::NoKeyring(_) => Self::NoKeyring,
            VaultError::KeyringUnavailable(_) => Self::KeyringUnavailable,
            VaultError::KeyringLocked => Self::KeyringLocked,
            VaultError::KeyringSilent(_) => Self::KeyringSilent,
            VaultError::KeyMissing => Self::KeyMissing,
            VaultError::PassphraseNeeded => Self::PassphraseNeeded,
            VaultError::WrongPassphrase => Self::WrongPassphrase,
            VaultError::Damaged => Self::Damaged,
            VaultError::Crypto(_) => Self::Other,
        }
    }
}

use lanyard_broker::{OpenError, VaultError};
use lanyard_server::{SettingsError, StartError};
use serde::Serialize;
use ts_rs::TS;

use crate::failure::Failure;
use crate::link::LinkError;

/// Why the broker did not start, or a remote one could not be signed in to. Each kind has a screen.
#[derive(Clone, Serialize, TS)]
pub struct Trouble {
    kind: TroubleKind,
    pub message: String,
}

#[derive(Clone, Copy, Serialize, TS)]
#[serde(rename_all = "snake_case")]
enum TroubleKind {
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
    SecretRefused,
    Other,
}

impl Trouble {
    pub fn exiting() -> Self {
        Self { kind: TroubleKind::Other, message: "Lanyard is closing".into() }
    }

    pub fn unknown_remote(name: &str) -> Self {
        Self { kind: TroubleKind::Unreachable, message: format!("no broker named {name} is saved") }
    }
}

impl From<Trouble> for Failure {
    fn from(trouble: Trouble) -> Self {
        Self::new(trouble.message)
    }
}

impl From<LinkError> for Trouble {
    fn from(error: LinkError) -> Self {
        let kind = match error {
            LinkError::Address(_) | LinkError::NotABroker => TroubleKind::Unreachable,
            LinkError::Certificate(_) => TroubleKind::CertificateRefused,
            LinkError::Secret => TroubleKind::SecretRefused,
        };
        Self { kind, message: error.to_string() }
    }
}

impl From<SettingsError> for Trouble {
    fn from(error: SettingsError) -> Self {
        Self { kind: TroubleKind::BadSetting, message: error.to_string() }
    }
}

impl From<StartError> for Trouble {
    fn from(error: StartError) -> Self {
        let kind = match &error {
            StartError::PortTaken { .. } => TroubleKind::PortTaken,
            StartError::Open(OpenError::FolderInUse { .. }) => TroubleKind::FolderInUse,
            StartError::Open(OpenError::NewerData { .. }) => TroubleKind::NewerData,
            StartError::Open(OpenError::Damaged { .. }) => TroubleKind::Damaged,
            StartError::Open(OpenError::Vault(error)) => error.into(),
            _ => TroubleKind::Other,
        };
        Self { kind, message: error.to_string() }
    }
}

impl From<&VaultError> for TroubleKind {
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

//! The command line's error type, and its exit codes.

use std::io;
use std::process::ExitCode;

use lanyard_server::{SettingsError, StartError};

use crate::output::print_error;

/// Why a command ended early. Each kind has its own exit code, which scripts rely on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CliError {
    #[error("{0}")]
    Failed(String),
    #[error("{0}")]
    Usage(String),
    #[error("{0}. {advice}", advice = connection_advice(.0))]
    Unreachable(String),
    /// The reader closed the pipe, as `head` does. This exits with 0.
    #[error("the output was closed")]
    ClosedPipe,
    /// The exit code of the command that `lanyard run` started. Nothing more is printed.
    #[error("the command ended with {0}")]
    ChildExit(i32),
}

impl CliError {
    pub(crate) fn report(self) -> ExitCode {
        let code = match self {
            Self::ClosedPipe => return ExitCode::SUCCESS,
            Self::ChildExit(code) => return u8::try_from(code).unwrap_or(1).into(),
            Self::Failed(_) => 1,
            Self::Usage(_) => 2,
            Self::Unreachable(_) => 3,
        };
        print_error(self);
        code.into()
    }

    /// The same error, with a sentence after its cause.
    pub(crate) fn followed_by(self, sentence: &str) -> Self {
        match self {
            Self::Failed(cause) => Self::Failed(format!("{cause}. {sentence}")),
            Self::Unreachable(cause) => Self::Unreachable(format!("{cause}. {sentence}")),
            other => other,
        }
    }
}

/// Converts the error of a request that only a broker with `feature` understands.
pub(crate) fn or_lacks(feature: &str) -> impl Fn(lanyard_client::Error) -> CliError {
    move |error| {
        if !error.is_unsupported() {
            return error.into();
        }
        CliError::Failed(format!("this broker is too old to have {feature}. Use a newer Lanyard broker"))
    }
}

fn connection_advice(cause: &str) -> &'static str {
    if cause.contains("client certificate") {
        return "Set LANYARD_CLIENT_CERT and LANYARD_CLIENT_KEY to the PEM files of one that it accepts";
    }
    if cause.contains("its proxy answered") {
        return "Check that the broker is running behind that proxy";
    }
    if cause.to_lowercase().contains("certificate") {
        return "If a private CA signed its certificate, set LANYARD_CA_CERT to that CA's PEM file";
    }
    "Start it with `lanyard serve` or the window, or set LANYARD_URL"
}

impl From<lanyard_client::Error> for CliError {
    fn from(error: lanyard_client::Error) -> Self {
        match error {
            lanyard_client::Error::Unreachable { .. } => Self::Unreachable(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<lanyard_connect::Error> for CliError {
    fn from(error: lanyard_connect::Error) -> Self {
        match error {
            lanyard_connect::Error::Broker(error) => error.into(),
            lanyard_connect::Error::UnknownClient => Self::Usage(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<SettingsError> for CliError {
    fn from(error: SettingsError) -> Self {
        Self::Usage(error.to_string())
    }
}

impl From<StartError> for CliError {
    fn from(error: StartError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<io::Error> for CliError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(error.to_string()),
        }
    }
}

//! Reads text and tokens from files and standard input.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use lanyard_api::Secret;

use crate::error::CliError;
use crate::terminal::{ask_secret, eprint_line, is_stdin_terminal};

pub(crate) const STANDARD_INPUT: &str = "-";

const MAX_BYTES: u64 = 1 << 20;

/// The text of a file, or of standard input for `-`, in whichever way an editor or PowerShell saved it.
pub(crate) async fn read_text(path: &Path) -> Result<Secret, CliError> {
    let (name, path) = (name_of(path), path.to_owned());
    let read = tokio::task::spawn_blocking(move || {
        let source: Box<dyn Read> = if is_standard_input(&path) {
            if is_stdin_terminal() {
                eprint_line("Paste the text, then press Ctrl-D on a line of its own.");
            }
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        let mut bytes = Vec::new();
        if source.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
            return Err(io::Error::other("it is larger than the limit of 1 MiB"));
        }
        Ok(bytes)
    });
    let bytes = read.await.map_err(io::Error::from)?;
    let bytes = bytes.map_err(|cause| CliError::Failed(format!("{name} cannot be read: {cause}")))?;
    let (text, _) =
        lanyard_connect::decode(&bytes).map_err(|fault| CliError::Failed(format!("{name}, {fault}")))?;
    Ok(text.into())
}

/// Reads a token from standard input, or from a prompt that does not echo.
pub(crate) async fn read_token() -> Result<Secret, CliError> {
    let token = if is_stdin_terminal() {
        ask_secret("Token: ").await?
    } else {
        read_text(STANDARD_INPUT.as_ref()).await?
    };
    if token.expose().trim().is_empty() {
        return Err(CliError::Usage("no token was given. Pipe one in, or paste it on a terminal".into()));
    }
    Ok(token)
}

pub(crate) fn name_of(path: &Path) -> String {
    if is_standard_input(path) { "standard input".into() } else { path.display().to_string() }
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new(STANDARD_INPUT)
}

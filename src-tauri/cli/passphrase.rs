//! Reads a passphrase from a file, a variable, a prompt or standard input. It is never an argument.

use std::collections::VecDeque;
use std::path::Path;

use lanyard_api::Secret;
use lanyard_server::variable;

use crate::error::CliError;
use crate::input::{STANDARD_INPUT, name_of, read_text};
use crate::terminal::{ask_secret, eprint_line, is_stdin_terminal};

pub(crate) struct PassphraseSource {
    pub variable: &'static str,
    pub flag: &'static str,
    pub prompt: &'static str,
    /// A typo in a new passphrase would lock its owner out, so it is asked for twice.
    pub is_new: bool,
}

/// Each passphrase that has no other source takes the next line of standard input.
#[derive(Default)]
pub(crate) struct PassphraseReader {
    piped: Option<VecDeque<Secret>>,
}

impl PassphraseReader {
    pub(crate) async fn read(
        &mut self,
        wanted: &PassphraseSource,
        file: Option<&Path>,
    ) -> Result<Secret, CliError> {
        let PassphraseSource { variable: name, flag, prompt, is_new } = *wanted;
        let (passphrase, source) = match (file, variable(name)?) {
            (Some(path), _) if path != Path::new(STANDARD_INPUT) => (only_line(path).await?, name_of(path)),
            (None, Some(text)) => (text.into(), name.into()),
            _ if is_stdin_terminal() && is_new => return choose(prompt).await,
            _ if is_stdin_terminal() => (ask_secret(prompt).await?, "the answer".into()),
            _ => (self.next_piped().await?, "standard input".into()),
        };
        if passphrase.expose().trim().is_empty() {
            return Err(CliError::Usage(format!(
                "{source} holds no passphrase. Give one with {flag} or {name}, or on a terminal"
            )));
        }
        if passphrase.expose().ends_with(char::is_whitespace) {
            eprint_line(format_args!("warning: {source} ends in a space, which is part of the passphrase"));
        }
        Ok(passphrase)
    }

    async fn next_piped(&mut self) -> Result<Secret, CliError> {
        if self.piped.is_none() {
            let text = read_text(STANDARD_INPUT.as_ref()).await?;
            self.piped = Some(text.expose().lines().map(Secret::from).collect());
        }
        Ok(self.piped.as_mut().and_then(VecDeque::pop_front).unwrap_or_default())
    }
}

/// For a new vault on a computer with no keyring.
pub(crate) async fn choose_for_folder() -> Result<Secret, CliError> {
    eprint_line(
        "No system keyring was found, so a passphrase will protect this data folder. It cannot be recovered.",
    );
    choose("New passphrase: ").await
}

async fn choose(prompt: &'static str) -> Result<Secret, CliError> {
    let chosen = ask_secret(prompt).await?;
    if chosen.expose().trim().is_empty() {
        return Err(CliError::Failed("the passphrase is empty, so nothing was done. Start again".into()));
    }
    if chosen.expose() != ask_secret("The same passphrase again: ").await?.expose() {
        return Err(CliError::Failed("the two passphrases differ, so nothing was done. Start again".into()));
    }
    Ok(chosen)
}

/// A second line could never be typed at a prompt, and more likely means the wrong file.
async fn only_line(path: &Path) -> Result<Secret, CliError> {
    let text = read_text(path).await?;
    let line = text.expose().trim_end_matches(['\r', '\n']);
    if line.contains(['\r', '\n']) {
        return Err(CliError::Usage(format!(
            "{} must hold the passphrase alone, on one line",
            name_of(path)
        )));
    }
    Ok(line.into())
}

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use lanyard_client::api::Secret;

/// A result, on standard output. Unlike `println!`, it does not panic on a closed pipe.
pub fn show(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{line}")
}

/// A message for the person, on standard error.
pub fn tell(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Whether a person is there to answer. A program with a pipe for input is never kept waiting on a prompt.
pub fn can_ask() -> bool {
    io::stdin().is_terminal()
}

pub async fn ask_secret(prompt: &'static str) -> io::Result<Secret> {
    let answer = tokio::task::spawn_blocking(move || rpassword::prompt_password(prompt)).await?;
    answer
        .map(Secret::from)
        .map_err(|error| io::Error::other(format!("no answer could be read from the terminal: {error}")))
}

/// Anything but a yes is a no.
pub async fn confirm(question: &str) -> io::Result<bool> {
    write!(io::stderr(), "{question} [y/N] ")?;
    let answer = tokio::task::spawn_blocking(|| io::stdin().lines().next().transpose()).await??;
    Ok(answer.is_some_and(|answer| ["y", "yes"].contains(&&*answer.trim().to_lowercase())))
}

//! Standard output and error, colour, prompts and the progress line.

use std::env;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::sync::LazyLock;

use clap::builder::styling::{AnsiColor, Style};
use lanyard_api::Secret;

const TTY: &str = if cfg!(windows) { "CONIN$" } else { "/dev/tty" };

pub(crate) const RED: Style = AnsiColor::Red.on_default();
pub(crate) const YELLOW: Style = AnsiColor::Yellow.on_default();
pub(crate) const GREEN: Style = AnsiColor::Green.on_default();
pub(crate) const DIM: Style = Style::new().dimmed();

/// A result, on standard output. Unlike `println!`, it does not panic on a closed pipe.
pub(crate) fn print_line(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{line}")
}

/// A message for the person, on standard error.
pub(crate) fn eprint_line(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// `text` in `style`, if standard output shows colour.
pub(crate) fn styled(style: Style, text: impl Display) -> String {
    static IS_COLOURFUL: LazyLock<bool> = LazyLock::new(|| is_colourful(io::stdout()));

    if *IS_COLOURFUL { format!("{style}{text}{style:#}") } else { text.to_string() }
}

pub(crate) fn is_colourful(stream: impl IsTerminal) -> bool {
    stream.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_some_and(|name| name != "dumb")
}

pub(crate) fn is_stdin_terminal() -> bool {
    io::stdin().is_terminal()
}

/// Whether nothing is piped or redirected, as when a person types the command.
pub(crate) fn is_interactive() -> bool {
    is_stdin_terminal() && io::stdout().is_terminal() && io::stderr().is_terminal()
}

/// Whether a person can answer a prompt, even if standard input is a file. False if both standard input and standard
/// error are redirected, so a program is never left waiting.
pub(crate) fn can_ask() -> bool {
    is_stdin_terminal() || io::stderr().is_terminal() && File::open(TTY).is_ok()
}

pub(crate) async fn ask_secret(prompt: impl ToString + Send + 'static) -> io::Result<Secret> {
    let answer = tokio::task::spawn_blocking(move || rpassword::prompt_password(prompt)).await?;
    answer
        .map(Secret::from)
        .map_err(|error| io::Error::other(format!("no answer could be read from the terminal: {error}")))
}

/// The answer is read from the terminal, never from a pipe. It is empty if the terminal closes.
pub(crate) async fn ask(prompt: &str) -> io::Result<String> {
    write!(io::stderr(), "{prompt}")?;
    let answer = tokio::task::spawn_blocking(|| {
        if is_stdin_terminal() {
            return io::stdin().lines().next().transpose();
        }
        BufReader::new(File::open(TTY)?).lines().next().transpose()
    });
    Ok(answer.await??.unwrap_or_default())
}

/// Asks a yes-or-no question, with no as the default.
pub(crate) async fn confirm(question: &str) -> io::Result<bool> {
    Ok(["y", "yes"].contains(&&*ask(&format!("{question} [y/N] ")).await?.trim().to_lowercase()))
}

/// One line on standard error that says what is taking time, if that is a terminal. It is wiped when dropped.
pub(crate) struct Progress {
    /// The width of the longest text so far. None if standard error is not a terminal.
    width: Option<usize>,
}

impl Progress {
    pub(crate) fn start(text: &str) -> Self {
        let mut progress = Self { width: io::stderr().is_terminal().then_some(0) };
        progress.update(text);
        progress
    }

    pub(crate) fn update(&mut self, text: impl Display) {
        let Some(width) = &mut self.width else { return };
        let text = format!("{text}...");
        *width = text.len().max(*width);
        let _ = write!(io::stderr(), "\r{text:width$}");
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(width) = self.width {
            let _ = write!(io::stderr(), "\r{:width$}\r", "");
        }
    }
}

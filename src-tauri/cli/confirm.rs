//! `--yes`, `--dry-run` and the question, for commands that end credentials or edit a person's files.

use clap::Args;

use crate::error::CliError;
use crate::terminal::{can_ask, confirm};

#[derive(Args)]
pub(crate) struct ConfirmFlags {
    /// Go ahead without asking
    #[arg(long, short)]
    pub yes: bool,
    /// Show what would change, and stop there
    #[arg(long, conflicts_with = "yes")]
    pub dry_run: bool,
}

/// Fails unless `--yes` was given or a person says yes.
pub(crate) async fn require_yes(yes: bool, question: &str) -> Result<(), CliError> {
    if yes {
        return Ok(());
    }
    if !can_ask() {
        return Err(CliError::Usage("nothing was changed. Pass --yes to make this change".into()));
    }
    if !confirm(question).await? {
        return Err(CliError::Failed("nothing was changed".into()));
    }
    Ok(())
}

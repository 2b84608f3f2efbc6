//! A command that ends credentials or edits a person's files shows what it would do, and asks.

use clap::Args;

use crate::failure::Failure;
use crate::terminal::{can_ask, confirm};

#[derive(Args)]
pub struct Consent {
    /// Go ahead without asking
    #[arg(long, short)]
    pub yes: bool,
    /// Show what would change, and stop there
    #[arg(long, conflicts_with = "yes")]
    pub dry_run: bool,
}

/// Fails unless `--yes` was given or a person says yes.
pub async fn require_yes(yes: bool, question: &str) -> Result<(), Failure> {
    if yes {
        return Ok(());
    }
    if !can_ask() {
        return Err(Failure::Misused("nothing was changed. Pass --yes to make this change".into()));
    }
    if !confirm(question).await? {
        return Err(Failure::Failed("nothing was changed".into()));
    }
    Ok(())
}

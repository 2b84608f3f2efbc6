use crate::failure::Failure;
use crate::terminal::{can_ask, confirm};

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

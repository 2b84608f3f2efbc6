//! Keeps the plan that the page is showing, so that only that plan can be applied. A plan can hold keys, so the page
//! gets a description of it and its number.

use tokio::sync::Mutex;

use super::CommandResult;
use crate::command_error::CommandError;

/// The number of the latest plan, and that plan until it is taken or forgotten.
pub(crate) struct LastProposal<Plan>(Mutex<(u64, Option<Plan>)>);

impl<Plan> Default for LastProposal<Plan> {
    fn default() -> Self {
        Self(Mutex::new((0, None)))
    }
}

impl<Plan> LastProposal<Plan> {
    /// Drops the last plan, even if `planning` fails. Returns the new one's number and description.
    pub(super) async fn replace<Shown>(
        &self,
        planning: impl Future<Output = CommandResult<Plan>>,
        describe: impl FnOnce(&Plan) -> Shown,
    ) -> CommandResult<(u64, Shown)> {
        let (id, held) = &mut *self.0.lock().await;
        *held = None;
        let plan = planning.await?;
        *id += 1;
        Ok((*id, describe(held.insert(plan))))
    }

    /// Gives a plan once, and only while it is the latest.
    pub(super) async fn take(&self, id: u64) -> CommandResult<Plan> {
        let (latest, held) = &mut *self.0.lock().await;
        held.take_if(|_| *latest == id)
            .ok_or_else(|| CommandError::new("that plan is out of date; look at it again"))
    }

    pub(super) async fn forget(&self) {
        self.0.lock().await.1 = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_the_latest_plan_is_given_and_only_once() {
        let last = LastProposal::default();
        let (old, ()) = last.replace(async { Ok("old") }, |_| ()).await.unwrap();
        let (new, ()) = last.replace(async { Ok("new") }, |_| ()).await.unwrap();
        assert!(last.take(old).await.is_err());
        assert_eq!(last.take(new).await.unwrap(), "new");
        assert!(last.take(new).await.is_err());
    }

    #[tokio::test]
    async fn a_plan_that_fails_drops_the_one_before() {
        let last = LastProposal::default();
        let (old, ()) = last.replace(async { Ok("old") }, |_| ()).await.unwrap();
        assert!(last.replace(async { Err(CommandError::new("unreadable")) }, |_| ()).await.is_err());
        assert!(last.take(old).await.is_err());
    }
}

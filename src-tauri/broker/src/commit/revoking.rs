//! Makes every revocation one small write, whatever it reaches.
//!
//! A few nodes are rewritten at once. For more, the commit holds only a [`Mark`], which ends them all. They are
//! then counted off the writer's thread, and rewritten a few at a time.

use std::sync::Arc;

use lanyard_api::EventType;
use lanyard_policy::Reason;

use super::draft::Draft;
use super::queue::Priority;
use super::store::{Store, run_blocking};
use crate::model::{AuditEntry, Ending, Mark, Node, Reach, Refusal, StateChange, Tree};
use crate::vault::random;

/// The most nodes that the writer looks at for one revocation, and rewrites in one step.
const STEP: usize = 256;
/// Each row that is rewritten on a full disk comes out of the reserve.
const STEP_ON_A_FULL_DISK: usize = 8;
/// Every check looks at each mark, so only an admin can make more.
const MAX_MARKS: usize = 16;

/// A revocation that takes hold with its commit. Pass it to [`Store::count`].
#[must_use]
pub(crate) struct Revoking(Progress);

enum Progress {
    Done(usize),
    /// `tree` is the one that the mark was made on, with the earlier marks.
    Marked {
        mark: Arc<Mark>,
        tree: Box<Tree>,
        priority: Priority,
    },
}

impl Draft<'_> {
    /// Ends all that `reach` includes. `event` is recorded once it has been given their number.
    pub(crate) fn revoke(&mut self, reach: impl Into<Reach>, event: AuditEntry) -> Result<Revoking, Refusal> {
        let (reach, tree) = (reach.into(), self.tree().clone());
        let id = i64::from_be_bytes(*random()?);
        let event = event
            .caused_by(self.actor.as_ref())
            .with(|facts| facts.revocation_id = Some(format!("{id:016x}")));
        let mark = Mark::new(id, reach, self.now, &tree, Some(event.clone()));
        if let Some(live) = mark.reach.live_nodes_within(&tree, self.now, self.step()) {
            self.rewrite(&live, &mark.ending());
            self.record(event.ending(&live));
            self.close_requests_within(&mark.reach);
            return Ok(Revoking(Progress::Done(live.len())));
        }
        if !self.is_urgent && tree.marks().len() >= MAX_MARKS {
            return Err(Refusal::new(
                Reason::RateLimited,
                format!("{MAX_MARKS} large revocations are still being written"),
            )
            .hint("Try again in a few seconds. An admin's revocation never waits"));
        }
        let (mark, priority) =
            (Arc::new(mark), if self.is_urgent { Priority::Urgent } else { Priority::Early });
        self.apply(StateChange::PutMark(mark.clone()));
        self.close_requests_within(&mark.reach);
        Ok(Revoking(Progress::Marked { mark, tree: tree.into(), priority }))
    }

    fn step(&self) -> usize {
        if self.is_disk_low { STEP_ON_A_FULL_DISK } else { STEP }
    }

    fn rewrite(&mut self, nodes: &[Arc<Node>], ending: &Ending) {
        let current =
            nodes.iter().filter_map(|node| self.tree().get(&node.id)).filter(|node| node.ended.is_none());
        let revoked: Vec<_> =
            current.map(|node| Arc::new(Node { ended: Some(ending.clone()), ..Node::clone(node) })).collect();
        if !revoked.is_empty() {
            self.apply(StateChange::Revoke(revoked));
        }
    }

    /// Records a mark's event, unless that has been done. A mark that ended few nodes is finished with it.
    fn audit_mark(&mut self, id: i64, event: AuditEntry, ended: &[Arc<Node>]) {
        let Some(mark) = self.tree().marks().find(|mark| mark.id == id && mark.event.is_some()) else {
            return;
        };
        let mut mark = Mark::clone(mark);
        if ended.len() <= self.step() {
            self.rewrite(ended, &mark.ending());
            self.apply(StateChange::RemoveMark(id));
        } else {
            mark.event = None;
            self.apply(StateChange::PutMark(mark.into()));
        }
        self.record(event);
    }
}

impl Store {
    /// How many credentials a committed revocation ended. Its audit event is saved first, if it can be.
    pub(crate) async fn count(&self, Revoking(progress): Revoking) -> Result<usize, Refusal> {
        match progress {
            Progress::Done(count) => Ok(count),
            Progress::Marked { mark, tree, priority } => {
                let (reach, at) = (mark.reach.clone(), mark.at);
                Ok(self.list_and_audit(mark, move || reach.live_nodes(&tree, at), priority).await?.len())
            }
        }
    }

    /// Rewrites the nodes of each mark, oldest first, in steps that other commits can come between.
    pub(super) async fn finish_marks(&self) -> Result<(), Refusal> {
        while let Some(mark) = self.snapshot().state.tree.marks().next().cloned() {
            let (at, oldest) = (self.snapshot(), mark.clone());
            let list = move || {
                let mut ended = oldest.reach.live_nodes(oldest.tree_before(), oldest.at);
                // An earlier mark, or an earlier run of this one, has rewritten some.
                ended.retain(|node| at.state.tree.get(&node.id).is_some_and(|now| now.ended.is_none()));
                // Roughly the order of their rows, so that each step touches few pages.
                ended.sort_by_cached_key(|node| node.created_at);
                ended
            };
            let ended = self.list_and_audit(mark.clone(), list, Priority::Normal).await?;
            let (id, ending) = (mark.id, mark.ending());
            for step in ended.chunks(STEP) {
                let (step, ending) = (step.to_vec(), ending.clone());
                self.commit(move |draft| {
                    draft.rewrite(&step, &ending);
                    Ok(())
                })
                .await?;
            }
            self.commit(move |draft| {
                match draft.tree().marks().find(|mark| mark.id == id) {
                    Some(mark) if mark.event.is_some() => {
                        return Err(Refusal::internal("a revocation's event was not saved"));
                    }
                    Some(_) => {}
                    None => return Ok(()),
                }
                draft.apply(StateChange::RemoveMark(id));
                // Followers are sent nodes only together with an event.
                let detail =
                    format!("each credential that was revoked at {} is now written as such", ending.at);
                draft.record(AuditEntry::new(EventType::RevocationFinished, detail));
                Ok(())
            })
            .await?;
            // The last reference to a large tree is slow to drop.
            run_blocking(move || {
                drop((mark, ended));
                Ok(())
            })
            .await?;
        }
        Ok(())
    }

    async fn list_and_audit(
        &self,
        mark: Arc<Mark>,
        list: impl FnOnce() -> Vec<Arc<Node>> + Send + 'static,
        priority: Priority,
    ) -> Result<Arc<[Arc<Node>]>, Refusal> {
        let id = mark.id;
        let (ended, event) = run_blocking(move || {
            let ended = list();
            let event = mark.event.clone().map(|event| event.ending(&ended));
            Ok((Arc::<[_]>::from(ended), event))
        })
        .await?;
        if let Some(event) = event {
            let ended = ended.clone();
            let audit = move |draft: &mut Draft<'_>| {
                draft.audit_mark(id, event, &ended);
                Ok(())
            };
            // The revocation stands even if this fails. The mark keeps its event for a later try.
            let _ = self.commit_as(priority, None, audit).await;
        }
        Ok(ended)
    }
}

//! Messages on their way to a client. A client that is not reading misses some, and holds up nothing.

use std::sync::Arc;

use lanyard_mcp::{Message, Notification, Request};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use crate::budget::{BodyBudget, FREE_BYTES};

/// For the small messages in one queue. Larger ones count against their caller's share of the budget for bodies.
const QUEUE_BYTES: usize = 1024 * 1024;
/// About what an empty message takes in memory.
const OVERHEAD_BYTES: usize = 256;

pub(super) type Inbox = mpsc::UnboundedReceiver<Queued>;

#[derive(Clone)]
pub(super) struct Outbox {
    sender: mpsc::UnboundedSender<Queued>,
    room: Arc<Semaphore>,
    owner: Option<String>,
}

pub(super) struct Queued {
    pub(super) message: Message,
    _held: (OwnedSemaphorePermit, BodyBudget),
}

/// A queue to a client of `owner`.
pub(super) fn queue(owner: Option<String>) -> (Outbox, Inbox) {
    let (sender, inbox) = mpsc::unbounded_channel();
    (Outbox { sender, room: Arc::new(Semaphore::new(QUEUE_BYTES)), owner }, inbox)
}

impl Outbox {
    pub(super) fn is_closed(&self) -> bool {
        self.sender.is_closed()
    }

    /// Returns whether there was room.
    pub(super) fn send(&self, message: Message) -> bool {
        let (Message::Request(Request { method, params, .. })
        | Message::Notification(Notification { method, params })) = &message
        else {
            return false;
        };
        let (size, budget) = (method.len() + params.size(), BodyBudget::new(self.owner.clone()));
        let counted = OVERHEAD_BYTES + if size <= FREE_BYTES { size } else { 0 };
        let room = self.room.clone().try_acquire_many_owned(counted.try_into().unwrap_or(u32::MAX));
        match (room, budget.take_for_reply(size)) {
            (Ok(room), Ok(())) => self.sender.send(Queued { message, _held: (room, budget) }).is_ok(),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_queue_that_nobody_reads_fills_up_and_reading_makes_room() {
        let (outbox, mut inbox) = queue(None);
        let send = || outbox.send(Message::Notification(Notification::new("m")));
        assert_eq!((0..10_000).filter(|_| send()).count(), QUEUE_BYTES / (OVERHEAD_BYTES + 1));
        drop(inbox.try_recv());
        assert_eq!([send(), send()], [true, false]);
    }
}

//! hyper wakes its own task whenever a request's body is read. tokio takes that for a yield: it queues the
//! task again and rouses another thread, which is a tenth of what a lone check costs.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use parking_lot::Mutex;

/// Polls `future` a second time at once if it was woken during the first. After that, others get their turn.
pub async fn repoll_if_woken<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    let relay = Arc::new(Relay(Mutex::new(State::Polling)));
    let waker = Waker::from(relay.clone());
    poll_fn(|task| {
        for _ in 0..2 {
            *relay.0.lock() = State::Polling;
            if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Poll::Ready(output);
            }
            let mut state = relay.0.lock();
            if matches!(*state, State::Polling) {
                *state = State::Waiting(task.waker().clone());
                return Poll::Pending;
            }
        }
        task.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

struct Relay(Mutex<State>);

enum State {
    Polling,
    Woken,
    Waiting(Waker),
}

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        let before = std::mem::replace(&mut *self.0.lock(), State::Woken);
        if let State::Waiting(task) = before {
            task.wake();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use tokio::sync::oneshot;

    use super::*;

    #[derive(Default)]
    struct Wakes(AtomicUsize);

    impl Wake for Wakes {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, Relaxed);
        }
    }

    /// Whether one poll of the task finishes a future that wakes itself `times` times, and the task's wakes.
    fn poll_once(mut times: usize) -> (bool, usize) {
        let future = poll_fn(|context| {
            let Some(left) = times.checked_sub(1) else { return Poll::Ready(()) };
            times = left;
            context.waker().wake_by_ref();
            Poll::Pending
        });
        let wakes = Arc::new(Wakes::default());
        let poll = pin!(repoll_if_woken(future)).poll(&mut Context::from_waker(&wakes.clone().into()));
        (poll.is_ready(), wakes.0.load(Relaxed))
    }

    #[test]
    fn one_wake_during_a_poll_does_not_reach_the_scheduler() {
        assert_eq!(poll_once(1), (true, 0));
    }

    #[test]
    fn a_future_that_keeps_waking_itself_yields() {
        assert_eq!(poll_once(usize::MAX), (false, 1));
    }

    #[test]
    fn a_wake_between_polls_reaches_the_task() {
        let (wakes, (sender, receiver)) = (Arc::new(Wakes::default()), oneshot::channel());
        let (waker, mut future) = (wakes.clone().into(), pin!(repoll_if_woken(receiver)));
        assert!(future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
        assert_eq!(wakes.0.load(Relaxed), 0);

        sender.send(()).unwrap();
        assert_eq!(wakes.0.load(Relaxed), 1);
        assert_eq!(future.poll(&mut Context::from_waker(&waker)), Poll::Ready(Ok(())));
    }
}

//! Polls a future again at once when it wakes itself.
//!
//! A connection's task wakes itself when hyper hands over a request's body, and when a call closes its own channels. Tokio
//! takes that for a yield, and wakes a second thread to take the task over, which costs more than the request does.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use parking_lot::Mutex;

/// After so many polls in a row the task does yield, so that it cannot starve others.
const MAX_POLLS: usize = 4;

enum State {
    Polling { is_woken: bool },
    Waiting(Waker),
}

struct SelfWaker(Mutex<State>);

impl Wake for SelfWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        match &mut *self.0.lock() {
            State::Polling { is_woken } => *is_woken = true,
            State::Waiting(task) => task.wake_by_ref(),
        }
    }
}

pub(crate) async fn repoll_on_self_wake<F: Future>(future: F) -> F::Output {
    let shared = Arc::new(SelfWaker(Mutex::new(State::Polling { is_woken: false })));
    let (mut future, waker) = (pin!(future), Waker::from(shared.clone()));
    std::future::poll_fn(|task| {
        for _ in 0..MAX_POLLS {
            *shared.0.lock() = State::Polling { is_woken: false };
            if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Poll::Ready(output);
            }
            let mut state = shared.0.lock();
            if matches!(*state, State::Polling { is_woken: false }) {
                *state = State::Waiting(task.waker().clone());
                return Poll::Pending;
            }
        }
        task.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[derive(Default)]
    struct Task(AtomicUsize);

    impl Wake for Task {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, SeqCst);
        }
    }

    #[test]
    fn the_task_is_woken_by_others_and_by_a_future_that_never_rests_but_not_by_a_few_self_wakes() {
        for (self_wakes, polls, yields) in [(0, 1, 0), (MAX_POLLS - 1, MAX_POLLS, 0), (100, MAX_POLLS, 1)] {
            let (task, wakers) = (Arc::new(Task::default()), Mutex::new(Vec::new()));
            let future = pin!(repoll_on_self_wake(std::future::poll_fn(|context| {
                wakers.lock().push(context.waker().clone());
                if wakers.lock().len() <= self_wakes {
                    context.waker().wake_by_ref();
                }
                Poll::<()>::Pending
            })));
            assert!(future.poll(&mut Context::from_waker(&task.clone().into())).is_pending());
            assert_eq!((wakers.lock().len(), task.0.load(SeqCst)), (polls, yields));

            wakers.lock()[0].wake_by_ref();
            assert_eq!(task.0.load(SeqCst), 1);
        }
    }
}

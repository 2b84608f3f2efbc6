//! A listener's connections. When it is full, a newcomer takes another's seat instead of waiting, so that
//! idle and slow connections can never keep an admin from revoking.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

pub const MAX_CONNECTIONS: usize = 2048;
/// Strangers go first, but not so eagerly that a newcomer is put out before it can show its token.
const SEATS_FOR_STRANGERS: usize = MAX_CONNECTIONS / 4;

#[derive(Default)]
pub struct Crowd {
    seats: Mutex<HashMap<u64, Arc<Seat>>>,
    /// Counts connections and requests, to say which came later.
    ticks: AtomicU64,
}

#[derive(Default)]
pub struct Seat {
    last_request: AtomicU64,
    has_shown_a_token: AtomicBool,
    pub evicted: CancellationToken,
}

/// Gives the seat back when it is dropped.
pub struct Ticket {
    crowd: Arc<Crowd>,
    number: u64,
    pub seat: Arc<Seat>,
}

impl Crowd {
    pub fn admit(self: &Arc<Self>) -> Ticket {
        if self.seats.lock().len() >= MAX_CONNECTIONS {
            self.evict_one();
        }
        let number = self.ticks.fetch_add(1, Relaxed);
        let seat = Arc::new(Seat { last_request: number.into(), ..Seat::default() });
        self.seats.lock().insert(number, seat.clone());
        Ticket { crowd: self.clone(), number, seat }
    }

    /// Closes the connection that has gone longest without a request.
    pub fn evict_one(&self) {
        let mut seats = self.seats.lock();
        let is_known = |seat: &Seat| seat.has_shown_a_token.load(Relaxed);
        let strangers = seats.values().filter(|seat| !is_known(seat)).count();
        let spares_the_known = strangers >= SEATS_FOR_STRANGERS.min(seats.len() / 4);
        let first = seats
            .iter()
            .min_by_key(|(_, seat)| (spares_the_known && is_known(seat), seat.last_request.load(Relaxed)));
        if let Some(seat) = first.map(|(&number, _)| number).and_then(|number| seats.remove(&number)) {
            seat.evicted.cancel();
        }
    }
}

/// Call once a request has shown a good token. One from this process has no seat.
pub fn vouch(seat: Option<&Arc<Seat>>) {
    if let Some(seat) = seat {
        seat.has_shown_a_token.store(true, Relaxed);
    }
}

impl Ticket {
    pub fn note_a_request(&self) {
        self.seat.last_request.store(self.crowd.ticks.fetch_add(1, Relaxed), Relaxed);
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.crowd.seats.lock().remove(&self.number);
    }
}

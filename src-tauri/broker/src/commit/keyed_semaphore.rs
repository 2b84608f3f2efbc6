//! A separate allowance for each caller, so that none can use up what the others need.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tokio::sync::Semaphore;

/// One semaphore for each key. It is forgotten once none of its permits is held or awaited.
pub struct KeyedSemaphore {
    permits: usize,
    by_key: Mutex<HashMap<String, Weak<Semaphore>>>,
}

impl KeyedSemaphore {
    /// Each key gets `permits`.
    pub fn new(permits: usize) -> Self {
        Self { permits, by_key: Mutex::default() }
    }

    /// The semaphore of `key`.
    pub fn of(&self, key: &str) -> Arc<Semaphore> {
        let mut by_key = self.by_key.lock();
        by_key.get(key).and_then(Weak::upgrade).unwrap_or_else(|| {
            by_key.retain(|_, semaphore| semaphore.strong_count() > 0);
            let semaphore = Arc::new(Semaphore::new(self.permits));
            by_key.insert(key.into(), Arc::downgrade(&semaphore));
            semaphore
        })
    }
}

//! The caller's connection, as the listener and the gates both see it.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::Duration;

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

const DEFAULT_READER_TIMEOUT: Duration = Duration::from_secs(120);

/// Each request from a socket has an `Arc` of this in its extensions.
#[derive(Default)]
pub struct CallerConnection {
    /// Cancel it to reset the connection at once.
    pub abort: CancellationToken,
    owner: Mutex<ConnectionOwner>,
    reader_timeout: Mutex<Option<Duration>>,
}

/// Who last proved themselves on a connection.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum ConnectionOwner {
    /// Nobody yet.
    #[default]
    Stranger,
    /// An app, or a token with no app, by a hash of its name.
    Caller(u64),
    /// An admin.
    Admin,
}

impl ConnectionOwner {
    /// The caller with this name.
    pub fn named(name: &str) -> Self {
        Self::Caller(BuildHasherDefault::<DefaultHasher>::default().hash_one(name))
    }
}

impl CallerConnection {
    /// A full listener goes by this to choose which connection to close.
    pub fn owner(&self) -> ConnectionOwner {
        *self.owner.lock()
    }

    /// Call as soon as a request has presented a valid token or secret.
    pub fn set_owner(&self, owner: ConnectionOwner) {
        *self.owner.lock() = owner;
    }

    /// How long the caller may leave a reply unread before the connection is reset.
    pub fn reader_timeout(&self) -> Duration {
        self.reader_timeout.lock().unwrap_or(DEFAULT_READER_TIMEOUT)
    }

    /// It holds until the next request. None is the listener's own.
    pub fn set_reader_timeout(&self, timeout: Option<Duration>) {
        *self.reader_timeout.lock() = timeout;
    }
}

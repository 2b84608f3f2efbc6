//! One sealed file that holds a broker's database and the keys to it.

mod create;
mod format;
mod restore;

pub use create::BackupOperations;
pub use restore::{RestoreError, Restored, restore};

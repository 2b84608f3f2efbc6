//! One sealed file that holds a broker's database and the keys to it.

mod create;
mod format;
mod restore;
mod summary;

pub use create::BackupOperations;
pub use restore::{RestoreError, Restored, examine_backup, restore};

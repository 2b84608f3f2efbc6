//! All of the SQL, the stored forms, and the data folder.

mod archive;
mod audit;
mod audit_reach;
mod audit_search;
mod blob;
mod call_search;
mod calls;
mod database;
mod denials;
mod error;
mod examine;
mod folder;
mod marks;
mod node_search;
mod nodes;
mod open_error;
mod query;
mod records;
mod requests;
mod reserve;
mod stored;
mod vault;

pub(crate) use archive::verify_archive;
pub(crate) use audit_reach::ReachContext;
pub(crate) use database::{Database, Reader};
pub(crate) use error::DbError;
pub use examine::examine;
pub(crate) use folder::{Folder, SCRATCH_PREFIX, keep_private, sync_folder};
pub(crate) use nodes::NodeRow;
pub use open_error::OpenError;

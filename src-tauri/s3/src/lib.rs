//! The S3 gateway.
//!
//! A request goes one way: `door` checks its token and wraps its `body`, s3s tells which operation it is,
//! `fence` judges that, and one of the `operations` carries it out on the `embedded` or `upstream` back end.

mod backend;
mod body;
mod conditions;
mod deny_list;
mod description;
mod door;
mod embedded;
mod escape;
mod fence;
mod gateway;
mod health;
mod offered;
mod operations;
mod upstream;

pub use deny_list::{Feed, REFRESH_SECONDS};
pub use door::{Door, turn_away};
pub use gateway::Gateway;

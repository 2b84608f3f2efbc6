//! The S3 gateway.
//!
//! A request goes one way: `service` checks its token and wraps its `body`, s3s works out which operation it is,
//! `fence` authorizes that, and one of the `operations` carries it out on the `embedded` or `upstream` back end.

mod backend;
mod body;
mod checksum;
mod completion;
mod deny_list;
mod embedded;
mod escape;
mod feed;
mod fence;
mod gateway;
mod health;
mod metadata;
mod narrowed;
mod operations;
mod preconditions;
mod record;
mod reply;
mod service;
mod unsupported;
mod upstream;

pub use feed::{DenyListSource, EnvironmentFeeds, REFRESH_SECONDS};
pub use gateway::Gateway;
pub use service::{S3Service, refusal_response};

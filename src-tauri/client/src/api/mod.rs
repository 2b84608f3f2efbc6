//! Requests and replies. Field names are a contract with other people's programs: add, never rename.

mod apps;
mod audit;
mod broker;
mod credentials;
mod edit;
mod name;
mod revocation;
mod secret;
mod time;
mod tokens;

pub use apps::*;
pub use audit::*;
pub use broker::*;
pub use credentials::*;
pub use edit::*;
pub use name::*;
pub use revocation::*;
pub use secret::*;
pub use time::*;
pub use tokens::*;

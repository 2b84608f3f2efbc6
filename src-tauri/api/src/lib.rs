//! Requests and replies. Field names are a contract with other people's programs: add, never rename.

mod apps;
mod audit;
mod broker;
mod credentials;
mod edit;
mod gates;
mod inspection;
mod issuers;
mod name;
mod requests;
mod revocation;
mod secret;
mod secrets;
mod storage;
mod time;
mod tokens;
mod upkeep;

pub use apps::*;
pub use audit::*;
pub use broker::*;
pub use credentials::*;
pub use edit::*;
pub use gates::*;
pub use inspection::*;
pub use issuers::*;
pub use name::*;
pub use requests::*;
pub use revocation::*;
pub use secret::*;
pub use secrets::*;
pub use storage::*;
pub use time::*;
pub use tokens::*;
pub use upkeep::*;

//! What a broker can be asked to do: each file adds one family of methods to [`crate::Broker`].

mod admin_secret;
mod apps;
mod changes;
mod checks;
mod delegation;
mod edit;
mod inspection;
mod launch;
mod reading;
mod registration;
mod renewal;
mod review;
mod revocation;
mod rotation;
mod sessions;
mod status;
mod switch;

pub use apps::active_app;
pub(crate) use rotation::{check_new_passphrase, replace_signing_key};

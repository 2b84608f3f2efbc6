//! The JSON that the database holds. These forms are not the wire types, so a change to the API changes no stored byte.
//!
//! Each form names every field of the type that it stores, so a new field does not compile until it has a place
//! here. A change to a released form needs a migration.

mod call;
mod cause;
mod event;
mod gate;
mod mark;
mod node;
mod record;
mod request;
mod run;
mod secret;
#[cfg(test)]
mod tests;

pub(super) use call::{decode_call, encode_call};
pub(super) use event::{decode_event, encode_event};
pub(super) use mark::{decode_mark, encode_mark};
pub(super) use node::{decode_node, encode_node};
pub(super) use record::{decode_record, encode_record};
pub(super) use request::{decode_contents, decode_request, encode_contents, encode_request};

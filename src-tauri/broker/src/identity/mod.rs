//! Who is asking: tokens of every kind, privileges, nonces and outside issuers.

mod escapes;
mod issuer_keys;
mod nonces;
mod pasted;
mod presented;
pub mod privilege;
mod signature_cache;
mod storage_bearer;
mod storage_jti;
mod verify;

pub(crate) use issuer_keys::PublicKey;
pub(crate) use nonces::Nonces;
pub(crate) use pasted::{Candidates, jwt_parts, unwrap_pasted};
pub(crate) use presented::{PresentedToken, TokenIdentifier};
pub use privilege::Allowed;
pub(crate) use privilege::lacks_scopes;
pub use storage_bearer::{StorageBearer, StorageVerifier};
pub(crate) use storage_jti::new_storage_jti;
pub use verify::Verified;
pub(crate) use verify::{Verifier, check_token_size};

//! Asks a broker whether it understands a setting that the window would add by default.

use lanyard_client::{Admin, Error};

/// How long the window's new gates keep a request, in seconds.
const KEEP_REQUESTS: u32 = 3600;

/// The `keep_requests` of a new gate that asks. `None` if this broker would ignore it.
pub(crate) async fn default_keep_requests(admin: &Admin) -> Result<Option<u32>, Error> {
    let understood = admin.client().restrictions().await?;
    Ok(understood.include("GateDefinition", "keep_requests").then_some(KEEP_REQUESTS))
}

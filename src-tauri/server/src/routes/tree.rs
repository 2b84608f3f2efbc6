//! Reading the tree of credentials, inspecting a token, and revoking.

use lanyard_api::operations::{self as op, Body, Path, Query};
use lanyard_api::{Inspection, TokenKind, TokenQuestion};
use lanyard_broker::privilege::{Read, ReadOwn, RevokeOwn};
use lanyard_broker::{Allowed, Refusal};
use lanyard_policy::Reason;

use super::{Api, Routes, ServeOperation};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::list_credentials(), async |api, caller: Allowed<ReadOwn>, Query(filter)| {
            api.broker.credentials().list_credentials(&caller, filter).await
        })
        .serve(op::show_credential(), async |api, caller: Allowed<ReadOwn>, Path(id)| {
            api.broker.credentials().credential(&caller, id).await
        })
        .serve(op::explain(), async |api, caller: Allowed<Read>, (Path(id), Body(question))| {
            api.broker.inspection().explain(&caller, &id, question).await
        })
        .serve(op::inspect(), inspect)
        .serve(op::revoke(), async |api, caller: Allowed<RevokeOwn>, Body(revocation)| {
            api.broker.revocation().revoke(&caller, revocation).await
        })
        .serve(op::preview_revocation(), async |api, caller: Allowed<Read>, Body(revocation)| {
            api.broker.revocation().preview_revocation(&caller, revocation).await
        })
}

/// Adds to the broker's answer what only the S3 gateway knows: whether an outside deny-list names the token.
async fn inspect(
    api: Api,
    caller: Allowed<Read>,
    Body(question): Body<TokenQuestion>,
) -> Result<Inspection, Refusal> {
    let mut inspection = api.broker.inspection().inspect(&caller, &question.token).await?;
    let is_fenced = inspection.kind == TokenKind::Storage
        && inspection.claims.as_ref().is_some_and(|claims| claims.get("mcp").is_some());
    if is_fenced && inspection.revoke_as.as_deref().is_some_and(|jti| api.storage.is_denied_outside(jti)) {
        inspection.fault = inspection.fault.or(Some(Reason::TokenRevoked.into()));
    }
    Ok(inspection)
}

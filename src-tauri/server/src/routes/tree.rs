//! Reading the tree of credentials, inspecting a token, and revoking.

use lanyard_api::operations::{self as op, Body, Path, Query};
use lanyard_api::{Inspection, Level, TokenKind, TokenQuestion};
use lanyard_broker::privilege::{Manage, ReadOwn, RevokeOwn, View};
use lanyard_broker::{Allowed, Refusal};
use lanyard_policy::Reason;
use lanyard_policy::storage::StorageClaims;

use super::{Api, Routes, ServeOperation};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::list_credentials(), async |api, caller: Allowed<ReadOwn>, Query(filter)| {
            api.broker.credentials().list_credentials(&caller, filter).await
        })
        .serve(op::show_credential(), async |api, caller: Allowed<ReadOwn>, Path(id)| {
            api.broker.credentials().credential(&caller, id).await
        })
        .serve(op::search(), async |api, caller: Allowed<View>, Body(question)| {
            api.broker.credentials().search(&caller, question).await
        })
        .serve(op::explain(), async |api, caller: Allowed<View>, (Path(id), Body(question))| {
            api.broker.inspection().explain(&caller, &id, question).await
        })
        .serve(op::inspect(), inspect)
        .serve(op::revoke(), async |api, caller: Allowed<RevokeOwn>, Body(revocation)| {
            api.broker.revocation().revoke(&caller, revocation).await
        })
        .serve(op::preview_revocation(), async |api, caller: Allowed<Manage>, Body(revocation)| {
            let app = (revocation.level == Level::App).then(|| revocation.target.clone());
            let mut preview = api.broker.revocation().preview_revocation(&caller, revocation).await?;
            if let Some(app) = app {
                preview.notes.extend(api.storage.note_on_deregistering(app.trim()).await);
            }
            Ok(preview)
        })
}

/// Adds to the broker's answer what only the S3 gateway knows: whether an outside deny-list names the token.
async fn inspect(
    api: Api,
    caller: Allowed<View>,
    Body(question): Body<TokenQuestion>,
) -> Result<Inspection, Refusal> {
    let mut inspection = api.broker.inspection().inspect(&caller, &question.token).await?;
    heed_deny_list(&api, &mut inspection);
    inspection.others.iter_mut().for_each(|other| heed_deny_list(&api, other));
    // The first token stays a live one, if there is any.
    if inspection.fault.is_some()
        && let Some(live) = inspection.others.iter().position(|other| other.fault.is_none())
    {
        let (mut others, left_out) = (std::mem::take(&mut inspection.others), inspection.left_out.take());
        let first = others.remove(live);
        others.push(inspection);
        return Ok(Inspection { others, left_out, ..first });
    }
    Ok(inspection)
}

fn heed_deny_list(api: &Api, inspection: &mut Inspection) {
    let claims = inspection.claims.as_ref().and_then(|claims| StorageClaims::read(claims.as_object()?).ok());
    if inspection.kind == TokenKind::Storage
        && claims.is_some_and(|claims| api.storage.is_denied_outside(&claims))
    {
        inspection.fault = inspection.fault.or(Some(Reason::TokenRevoked.into()));
    }
}

//! Storage tokens, and the S3 gateway's settings.

use axum::Json;
use axum::extract::State;
use lanyard_api::operations::{self as op, Body};
use lanyard_api::{RevokedJtis, StorageToken};
use lanyard_broker::privilege::{Grant, Read};
use lanyard_broker::{Allowed, Broker, Refusal};
use tokio::sync::Semaphore;
use utoipa_axum::routes;

use super::{JsonReply, Routes, ServeOperation};
use crate::extract::Bearer;
use crate::s3::S3State;

/// Each reply names the gateway by a URL that this caller can reach.
type WithS3<C> = (C, S3State);

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::create_storage_token(), async |api, (Bearer(caller), s3): WithS3<Bearer>, Body(new)| {
            let endpoint = s3.0.endpoint().map(String::from);
            Ok(StorageToken {
                endpoint,
                ..api.broker.storage_tokens().create_storage_token(&caller, new).await?
            })
        })
        .serve(op::storage(), async |api, (_, s3): WithS3<Allowed<Read>>, ()| {
            Ok(api.storage.status(s3.0).await)
        })
        .serve(op::set_upstream(), async |api, (caller, s3): WithS3<Allowed<Grant>>, Body(new)| {
            api.storage.set_upstream(caller, Some(new)).await?;
            Ok(api.storage.status(s3.0).await)
        })
        .serve(op::remove_upstream(), async |api, (caller, s3): WithS3<Allowed<Grant>>, ()| {
            api.storage.set_upstream(caller, None).await?;
            Ok(api.storage.status(s3.0).await)
        })
        .serve(op::set_deny_list(), async |api, (caller, s3): WithS3<Allowed<Grant>>, Body(feed)| {
            api.storage.set_deny_list(caller, Some(feed)).await?;
            Ok(api.storage.status(s3.0).await)
        })
        .serve(op::remove_deny_list(), async |api, (caller, s3): WithS3<Allowed<Grant>>, ()| {
            api.storage.set_deny_list(caller, None).await?;
            Ok(api.storage.status(s3.0).await)
        })
        .routes(routes!(revoked_storage_tokens))
}

/// This broker's storage tokens that were revoked or are paused, and have yet to expire, for other gateways to poll.
#[utoipa::path(get, path = "/v1/storage/revoked", responses((status = OK, body = RevokedJtis)))]
async fn revoked_storage_tokens(State(broker): State<Broker>) -> JsonReply<RevokedJtis> {
    // Anybody may ask, and the work grows with the tree. So it is done one at a time, off the async threads.
    static TURN: Semaphore = Semaphore::const_new(1);
    let turn = TURN.acquire().await;
    let listing =
        tokio::task::spawn_blocking(move || (broker.storage_tokens().revoked_storage_tokens(), turn).0);
    Ok(Json(listing.await.map_err(Refusal::internal)?))
}

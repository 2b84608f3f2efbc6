//! The admin API for the process that runs the broker.

use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderValue, Request, header};
use futures_util::FutureExt;
use lanyard_broker::Broker;
use lanyard_client::{Admin, Client, Error};

use crate::guard::GuardedApi;
use crate::listener::RequestHandler;
use crate::peer::Peer;

/// It has the same routes and checks as any other client, with no socket between.
pub(crate) fn admin(api: Arc<GuardedApi>, broker: Broker) -> Result<Admin, Error> {
    let client = Client::in_process(move |request| call(api.clone(), request).boxed())?;
    Ok(Admin::new(client, move || {
        let broker = broker.clone();
        async move {
            let session = broker
                .sessions()
                .log_in_owner()
                .await
                .map_err(|refusal| Error::Unsendable(refusal.detail))?;
            Ok(session.token.access_token)
        }
        .boxed()
    }))
}

async fn call(api: Arc<GuardedApi>, request: reqwest::Request) -> Result<reqwest::Response, Error> {
    let mut request: Request<reqwest::Body> =
        request.try_into().map_err(|error: reqwest::Error| Error::Unsendable(error.to_string()))?;
    request.headers_mut().insert(header::HOST, HeaderValue::from_static("localhost"));
    request.extensions_mut().insert(Peer::THIS_PROCESS);
    let response = api.handle(request.map(Body::new)).await;
    Ok(response.map(|body| reqwest::Body::wrap_stream(body.into_data_stream())).into())
}

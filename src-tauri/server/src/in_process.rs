use axum::Router;
use axum::http::{HeaderValue, Request, header};
use futures_util::FutureExt;
use lanyard_broker::Broker;
use lanyard_client::{Admin, Client, Error};
use tower::ServiceExt;

use crate::listener::Peer;

/// The admin API for the process that runs the broker: the same routes and checks, with no socket between.
pub fn admin(router: Router, broker: Broker) -> Result<Admin, Error> {
    let client = Client::in_process(move |request| call(router.clone(), request).boxed())?;
    Ok(Admin::new(client, move || {
        let broker = broker.clone();
        async move {
            let session = broker.log_in_owner().await.map_err(|refusal| Error::Unsendable(refusal.detail))?;
            Ok(session.token.access_token)
        }
        .boxed()
    }))
}

async fn call(router: Router, request: reqwest::Request) -> Result<reqwest::Response, Error> {
    let mut request: Request<reqwest::Body> =
        request.try_into().map_err(|error: reqwest::Error| Error::Unsendable(error.to_string()))?;
    request.headers_mut().insert(header::HOST, HeaderValue::from_static("localhost"));
    request.extensions_mut().insert(Peer::THIS_PROCESS);
    let Ok(response) = router.oneshot(request).await;
    Ok(response.map(|body| reqwest::Body::wrap_stream(body.into_data_stream())).into())
}

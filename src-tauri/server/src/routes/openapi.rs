use axum::Router;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;
use lanyard_api::Problem;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, OpenApi, Ref, RefOr, ResponseBuilder};

use super::Api;

#[derive(utoipa::OpenApi)]
#[openapi(
    info(title = "Lanyard", description = "Narrow, short-lived credentials for AI agents."),
    paths(document),
    components(schemas(Problem))
)]
struct Base;

/// Serves the document for `routes`, to which it adds what they all share.
pub fn route(routes: OpenApi) -> Router<Api> {
    let mut openapi = <Base as utoipa::OpenApi>::openapi().merge_from(routes);
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    openapi.components.get_or_insert_default().add_security_scheme("bearer", bearer);
    let problem = ResponseBuilder::new()
        .description("An error. Unless its detail says otherwise, nothing was changed.")
        .content("application/problem+json", Content::new(Some(Ref::from_schema_name("Problem"))))
        .build();
    for path in openapi.paths.paths.values_mut() {
        for operation in
            [&mut path.get, &mut path.post, &mut path.put, &mut path.delete].into_iter().flatten()
        {
            for response in operation.responses.responses.values_mut() {
                if let RefOr::T(response) = response {
                    response.description = "Success.".into();
                }
            }
            operation.responses.responses.insert("default".into(), problem.clone().into());
        }
    }
    let json = openapi.to_json().unwrap_or_default();
    Router::new().route("/v1/openapi.json", get(document).with_state(json))
}

/// This document.
#[utoipa::path(get, path = "/v1/openapi.json", responses((status = OK, body = Object)))]
async fn document(State(json): State<String>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], json)
}

//! Serves the OpenAPI document, and reads the fields of request bodies out of it.

use std::collections::HashMap;

use axum::Router;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;
use lanyard_api::{BodyFields, Problem, operations};
use utoipa::openapi::path::Operation;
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
pub(crate) fn route(routes: OpenApi) -> Router<Api> {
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
            // Generated clients name their methods by these ids, so this one keeps the id it was released with.
            if operation.operation_id.as_deref() == Some(operations::set_remediation().route.name) {
                operation.operation_id = Some("flip".into());
            }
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

/// The fields of every request body in `document`, by the name of its schema.
pub(crate) fn body_fields(document: &OpenApi) -> HashMap<String, BodyFields> {
    let Some(components) = &document.components else { return HashMap::new() };
    let schemas = operations(document).filter_map(body_schema);
    schemas.map(|schema| (schema.into(), BodyFields::new(schema, &components.schemas))).collect()
}

fn operations(document: &OpenApi) -> impl Iterator<Item = &Operation> {
    document.paths.paths.values().flat_map(|path| [&path.get, &path.post, &path.put, &path.delete]).flatten()
}

fn body_schema(operation: &Operation) -> Option<&str> {
    let RefOr::T(body) = operation.request_body.as_ref()? else { return None };
    let RefOr::T(content) = body.content.get("application/json")? else { return None };
    let RefOr::Ref(schema) = content.schema.as_ref()? else { return None };
    schema.ref_location.rsplit('/').next()
}

/// This document.
#[utoipa::path(get, path = "/v1/openapi.json", responses((status = OK, body = Object)))]
async fn document(State(json): State<String>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], json)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use lanyard_api::{Restrictions, is_restriction};

    use super::*;
    use crate::routes::documented;

    /// Restrictions from after `GET /v1/restrictions`. Read the failing test's message before adding one.
    const ADDED: &[&str] = &[
        "Answer.rules",
        "AppUpdate.paused",
        "AppUpdate.rules",
        "Delegation.rules",
        "DenyListFeed.headers",
        "EditQuestion.arguments",
        "ExplanationQuestion.arguments",
        "ExplanationQuestion.scope",
        "Flip.gates",
        "GateDefinition.calls_per_minute",
        "GateDefinition.folders",
        "GateDefinition.inherit",
        "GateDefinition.keep_requests",
        "GateDefinition.oauth",
        "GateDefinition.patterns",
        "GateDefinition.placeholders",
        "GateDefinition.probe",
        "GateDefinition.record_arguments",
        "GateDefinition.rules",
        "GateDefinition.sampling",
        "GateDefinition.sessions",
        "GateDefinition.speaks",
        "GateDefinition.token_routes",
        "GateDefinition.unknown_methods",
        "IssuerDefinition.edit_claim",
        "IssuerDefinition.subjects",
        "NewApp.rules",
        "NewEditToken.read_only",
        "NewEditToken.rules",
        "NewGrant.gate",
        "NewGrant.max_uses",
        "NewGrant.read_only",
        "NewGrant.rules",
        "NewGrant.to",
        "NewGrant.tools",
        "NewGrant.ttl",
        "NewLaunchToken.ends_in",
        "NewLaunchToken.rules",
        "NewLaunchToken.run",
        "NewRunToken.gate",
        "NewPerson.role",
        "NewPerson.rules",
        "NewPerson.scopes",
        "NewUpstream.session_token",
        "PersonUpdate.role",
        "PersonUpdate.rules",
        "PersonUpdate.scopes",
        "RuleTrial.app_id",
        "RuleTrial.gate",
        "RuleTrial.node_id",
        "RuleTrial.rules",
        "SecretValue.command",
        "SecretValue.expires_at",
        "SecretValue.inherit",
        "SecretValue.keep_previous",
        "SecretValue.note",
        "SecretValue.probe",
        "SecretValue.refresh_seconds",
        "SecretValue.releasable",
        "WebhookDefinition.events",
        "WebhookDefinition.headers",
        "WebhookDefinition.url",
    ];

    #[test]
    fn a_new_restriction_is_a_deliberate_choice() {
        let now = Restrictions::of_bodies(body_fields(documented().get_openapi()).values()).restrictions;
        let mut expected = Restrictions::before_the_list().restrictions;
        expected.extend(ADDED.iter().map(ToString::to_string));
        let changed: BTreeSet<_> = now.symmetric_difference(&expected).collect();
        assert!(
            changed.is_empty(),
            "The requests' fields have changed: {changed:?}. A released field is never removed or renamed. \
             A new one that cannot restrict anything goes in NOT_RESTRICTIONS. Any other goes in ADDED, once it \
             is left out of the JSON when unset, and a PUT that leaves it out keeps the stored value, since an \
             older client saves a whole definition without it. See \"Mixed versions\" in docs/api.md."
        );
    }

    #[test]
    fn a_field_that_restricts_nothing_is_no_near_miss() {
        let bodies = body_fields(documented().get_openapi());
        // A gate, an app or an issuer can be read, changed and sent back whole.
        for (schema, sent_back) in [
            ("GateDefinition", "name needs_review health version"),
            ("AppUpdate", "app_id name client_id status created_at updated_at deregistered_at version"),
            ("IssuerDefinition", "name version"),
            ("PersonUpdate", "id name remediation has_secret created_at updated_at"),
        ] {
            assert_eq!(sent_back.split(' ').find_map(|key| bodies[schema].near_miss(key)), None);
        }
        assert!(!is_restriction("label") && bodies["NewEditToken"].near_miss("labels").is_none());
    }
}

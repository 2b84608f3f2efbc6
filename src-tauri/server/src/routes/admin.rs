//! Turns a row of the table of admin operations into a route and an entry in the OpenAPI document.

use axum::Json;
use axum::extract::{FromRequest, FromRequestParts, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::routing::{MethodFilter, on};
use lanyard_api::operations::{Body, Operation, Path, Query, Route, RouteMethod};
use lanyard_broker::privilege::Privilege;
use lanyard_broker::{Allowed, Refusal};
use serde::Serialize;
use utoipa::openapi::path::{OperationBuilder, ParameterBuilder, ParameterIn};
use utoipa::openapi::request_body::RequestBodyBuilder;
use utoipa::openapi::{
    Content, HttpMethod, Paths, Ref, RefOr, Required, ResponseBuilder, Schema, SecurityRequirement,
};
use utoipa::{IntoParams, PartialSchema, ToSchema};

use super::{Api, Routes};
use crate::extract::Bearer;
use crate::problem::ApiError;

const JSON: &str = "application/json";

type Schemas = Vec<(String, RefOr<Schema>)>;

/// An extractor that refuses a request without a live bearer token. No admin operation is served without one.
pub(crate) trait Authenticates: FromRequestParts<Api> + Send + 'static {
    /// Documents the parameters that it reads besides the operation's own.
    fn parameters(entry: OperationBuilder) -> OperationBuilder {
        entry
    }
}

impl Authenticates for Bearer {}
impl<P: Privilege + Send + 'static> Authenticates for Allowed<P> {}
impl<C: Authenticates, More: FromRequestParts<Api> + Send + 'static> Authenticates for (C, More) {
    fn parameters(entry: OperationBuilder) -> OperationBuilder {
        C::parameters(entry)
    }
}

pub(crate) trait ServeOperation {
    /// Serves `operation` with `handler`, which must take and return exactly the types that the table gives.
    /// The caller is authenticated before any argument is read.
    fn serve<C, A, R, F, M>(
        self,
        operation: Operation<A, R>,
        handler: impl Fn(Api, C, A) -> F + Clone + Send + Sync + 'static,
    ) -> Self
    where
        C: Authenticates,
        A: FromRequest<Api, M> + Documented + Send + 'static,
        R: Serialize + ToSchema,
        F: Future<Output = Result<R, Refusal>> + Send,
        M: 'static;
}

impl ServeOperation for Routes {
    fn serve<C, A, R, F, M>(
        self,
        Operation { route, .. }: Operation<A, R>,
        handler: impl Fn(Api, C, A) -> F + Clone + Send + Sync + 'static,
    ) -> Self
    where
        C: Authenticates,
        A: FromRequest<Api, M> + Documented + Send + 'static,
        R: Serialize + ToSchema,
        F: Future<Output = Result<R, Refusal>> + Send,
        M: 'static,
    {
        let status = StatusCode::from_u16(route.status).unwrap_or(StatusCode::OK);
        let has_body = status != StatusCode::NO_CONTENT;
        let respond = move |State(api): State<Api>, caller: C, arguments: A| async move {
            match handler(api, caller, arguments).await {
                Ok(reply) if has_body => (status, Json(reply)).into_response(),
                Ok(_) => status.into_response(),
                Err(refusal) => ApiError::from(refusal).into_response(),
            }
        };

        let mut schemas = Schemas::new();
        let entry = C::parameters(A::document(OperationBuilder::new(), &route, &mut schemas));
        let mut success = ResponseBuilder::new();
        if has_body {
            success = success.content(JSON, content::<R>(&mut schemas));
        }
        let entry = entry
            .operation_id(Some(route.name))
            .summary(Some(route.summary))
            .security(SecurityRequirement::new::<_, _, &str>("bearer", []))
            .response(status.as_str(), success);

        let (filter, method) = match route.method {
            RouteMethod::GET => (MethodFilter::GET, HttpMethod::Get),
            RouteMethod::POST => (MethodFilter::POST, HttpMethod::Post),
            RouteMethod::PUT => (MethodFilter::PUT, HttpMethod::Put),
            RouteMethod::DELETE => (MethodFilter::DELETE, HttpMethod::Delete),
        };
        let mut paths = Paths::new();
        paths.add_path_operation(route.path, vec![method], entry);
        self.routes((schemas, paths, on(filter, respond)))
    }
}

/// An operation's arguments, as the OpenAPI document describes them.
pub(crate) trait Documented {
    fn document(entry: OperationBuilder, route: &Route, schemas: &mut Schemas) -> OperationBuilder;
}

impl Documented for () {
    fn document(entry: OperationBuilder, _: &Route, _: &mut Schemas) -> OperationBuilder {
        entry
    }
}

impl<T> Documented for Path<T> {
    fn document(entry: OperationBuilder, route: &Route, _: &mut Schemas) -> OperationBuilder {
        let parameter = ParameterBuilder::new()
            .name(route.parameter().unwrap_or_default())
            .parameter_in(ParameterIn::Path)
            .required(Required::True)
            .schema(Some(String::schema()));
        entry.parameter(parameter)
    }
}

impl<T: IntoParams> Documented for Query<T> {
    fn document(entry: OperationBuilder, _: &Route, _: &mut Schemas) -> OperationBuilder {
        entry.parameters(Some(T::into_params(|| Some(ParameterIn::Query))))
    }
}

impl<T: ToSchema> Documented for Body<T> {
    fn document(entry: OperationBuilder, _: &Route, schemas: &mut Schemas) -> OperationBuilder {
        let body =
            RequestBodyBuilder::new().content(JSON, content::<T>(schemas)).required(Some(Required::True));
        entry.request_body(Some(body.build()))
    }
}

impl<A: Documented, B: Documented> Documented for (A, B) {
    fn document(entry: OperationBuilder, route: &Route, schemas: &mut Schemas) -> OperationBuilder {
        B::document(A::document(entry, route, schemas), route, schemas)
    }
}

/// A reference to `T`'s schema, which is added to `schemas` with all that it refers to.
fn content<T: ToSchema>(schemas: &mut Schemas) -> Content {
    schemas.push((T::name().into(), T::schema()));
    T::schemas(schemas);
    Content::new(Some(Ref::from_schema_name(T::name())))
}

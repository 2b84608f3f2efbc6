//! One method of [`Admin`] for each row of the table of admin operations.

use std::borrow::Borrow;
use std::fmt::Display;

use lanyard_api::operations::{Body, Path, Query, Route, RouteMethod};
use lanyard_api::*;
use lanyard_policy::Gate;
use reqwest::{Method, StatusCode};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use crate::request_body::RequestBody;
use crate::{Admin, Error};

macro_rules! admin_methods {
    ($(
        #[doc = $summary:literal]
        $method:ident $path:literal => $name:ident($($argument:ident: $place:ident<$type:ty>),*)
            -> $status:literal $reply:ty $(, within $seconds:literal)?;
    )*) => {
        impl Admin {$(
            #[doc = $summary]
            pub async fn $name(&self $(, $argument: impl Argument<$place<$type>>)*) -> Result<$reply, Error> {
                let arguments = Arguments::default();
                $(let arguments = $argument.add_to(arguments)?;)*
                self.call(operations::$name().route, arguments).await
            }
        )*}
    };
}

with_admin_operations!(admin_methods);

/// What a method takes for an argument of the table: any text for a `Path`, and a `T` or a `&T` for a
/// `Body<T>` or a `Query<T>`.
pub trait Argument<Declared> {
    /// Encodes it.
    fn add_to(self, arguments: Arguments) -> Result<Arguments, Error>;
}

/// An operation's arguments, encoded.
#[derive(Default)]
pub struct Arguments {
    path: String,
    query: Option<Value>,
    body: Option<RequestBody>,
}

impl<T, V: Display> Argument<Path<T>> for V {
    fn add_to(self, arguments: Arguments) -> Result<Arguments, Error> {
        Ok(Arguments { path: self.to_string(), ..arguments })
    }
}

impl<T: Serialize, V: Borrow<T>> Argument<Query<T>> for V {
    fn add_to(self, arguments: Arguments) -> Result<Arguments, Error> {
        let mut query = serde_json::to_value(self.borrow()).map_err(Error::unsendable)?;
        if let Some(parameters) = query.as_object_mut() {
            parameters.retain(|_, value| !value.is_null());
        }
        Ok(Arguments { query: Some(query), ..arguments })
    }
}

impl<T: Serialize + ToSchema, V: Borrow<T>> Argument<Body<T>> for V {
    fn add_to(self, arguments: Arguments) -> Result<Arguments, Error> {
        Ok(Arguments { body: Some(RequestBody::new(self.borrow())?), ..arguments })
    }
}

impl Admin {
    async fn call<R: DeserializeOwned>(&self, route: Route, arguments: Arguments) -> Result<R, Error> {
        let response = self.send_operation(route, arguments).await?;
        if response.status() == StatusCode::NO_CONTENT {
            let unexpected = |_| Error::Unexpected("its reply is empty".into());
            return serde_json::from_value(Value::Null).map_err(unexpected);
        }
        self.client.decode(response).await
    }

    async fn send_operation(&self, route: Route, arguments: Arguments) -> Result<reqwest::Response, Error> {
        let Arguments { path, query, body } = arguments;
        // A URL drops such a segment, and the request would then go to another route.
        if matches!(path.as_str(), "." | "..") {
            return Err(Error::unsendable("no name or id is `.` or `..`"));
        }
        let segments: Vec<_> = route.segments().map(|segment| segment.unwrap_or(&path)).collect();
        let mut request = self.client.request(http_method(route), &segments);
        if let Some(query) = &query {
            request = request.query(query);
        }
        if self.condition.if_version.is_some() {
            request = request.query(&self.condition);
        }
        if let Some(body) = &body {
            request = body.attach(&self.client, request).await?;
        }
        if let Some(timeout) = route.timeout {
            request = request.timeout(timeout);
        }
        let turns_switch_off = body.is_some_and(|body| body.turns_switch_off());
        match (self.send(request).await, self.secret.clone()) {
            // A broker that cannot save signs nobody in, but still takes the secret itself for this.
            (Err(error), Some(secret)) if turns_switch_off && error.status() == Some(500) => {
                self.client
                    .send(self.client.post(&["remediation", "off"], &AdminLogin { secret }).await?)
                    .await
            }
            (outcome, _) => outcome,
        }
    }
}

pub(crate) fn http_method(route: Route) -> Method {
    match route.method {
        RouteMethod::GET => Method::GET,
        RouteMethod::POST => Method::POST,
        RouteMethod::PUT => Method::PUT,
        RouteMethod::DELETE => Method::DELETE,
    }
}

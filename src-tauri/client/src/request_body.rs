//! The one way that a JSON body is sent: only to a broker that understands every restriction in it.
//!
//! A broker ignores a field that it does not know, and would then grant more than was asked.

use std::borrow::Cow;

use lanyard_api::{RemediationUpdate, Restrictions, Revocation, is_restriction};
use reqwest::header::CONTENT_TYPE;
use reqwest::{Method, RequestBuilder, StatusCode};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::{Client, Error};

pub(crate) struct RequestBody {
    schema: Cow<'static, str>,
    json: Value,
}

impl RequestBody {
    pub(crate) fn new<T: Serialize + ToSchema>(body: &T) -> Result<Self, Error> {
        Ok(Self { schema: T::name(), json: serde_json::to_value(body).map_err(Error::unsendable)? })
    }

    /// Adds it to `request`, unless `broker` would ignore one of its restrictions.
    pub(crate) async fn attach(
        &self,
        broker: &Client,
        request: RequestBuilder,
    ) -> Result<RequestBuilder, Error> {
        // Taking away never waits for the list, or fails for want of it.
        let takes_away = self.schema == Revocation::name() || self.turns_switch_off();
        if !takes_away && self.restrictions().next().is_some() {
            // Asked each time: the broker at an address can be replaced by an older one while a window is open.
            let understood = restrictions_of(broker).await?;
            let mut unknown = self.restrictions().filter(|field| !understood.include(&self.schema, field));
            if let Some(field) = unknown.next() {
                return Err(Error::Unsupported(format!(
                    "this broker does not understand `{field}` here and would ignore it, so nothing was sent. \
                     Use a newer Lanyard broker"
                )));
            }
        }
        Ok(request.json(&self.json))
    }

    pub(crate) fn turns_switch_off(&self) -> bool {
        self.schema == RemediationUpdate::name() && self.json.get("enabled") == Some(&Value::Bool(false))
    }

    fn restrictions(&self) -> impl Iterator<Item = &str> {
        let set = self.json.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        set.map(|(field, _)| field.as_str()).filter(|field| is_restriction(field))
    }
}

impl Client {
    /// The restrictions that the broker understands.
    pub async fn restrictions(&self) -> Result<Restrictions, Error> {
        restrictions_of(self).await
    }
}

async fn restrictions_of(broker: &Client) -> Result<Restrictions, Error> {
    let response = broker.exchange(broker.request(Method::GET, &["restrictions"])).await?;
    if response.status() != StatusCode::NOT_FOUND {
        return broker.decode(broker.success(response).await?).await;
    }
    // Lanyard has always answered an unknown route with problem JSON. AgentWrit answers in plain text.
    let is_lanyard =
        response.headers().get(CONTENT_TYPE).is_some_and(|sent| sent == "application/problem+json");
    Ok(if is_lanyard { Restrictions::before_the_list() } else { Restrictions::of_agentwrit() })
}

//! What a JWT from an outside identity provider says.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::Reason;

const SKEW_SECONDS: f64 = 60.0;

/// The claims of a JWT that Lanyard did not issue. A claim of an unexpected type grants nothing.
#[derive(Clone, Debug, Deserialize)]
pub struct OutsideClaims(Map<String, Value>);

impl OutsideClaims {
    /// FlareInspect's three ways for a token to say that it may edit.
    pub fn say_edit(&self) -> bool {
        self.text("permission") == Some("edit")
            || self.audiences().any(|audience| audience.contains("tag:edit"))
            || self.text("scope").is_some_and(|scope| scope.split_whitespace().any(|word| word == "edit"))
    }

    /// Whether they hold at `now`, in seconds since the epoch, for a trusted identity provider.
    pub fn hold(&self, now: i64, issuer: Option<&str>, audience: Option<&str>) -> Result<(), Reason> {
        let now = now as f64;
        let time = |name| self.0.get(name).map(|time| time.as_f64().ok_or(Reason::TokenMalformed));
        if now >= time("exp").ok_or(Reason::TokenMalformed)?? + SKEW_SECONDS {
            return Err(Reason::TokenExpired);
        }
        if time("nbf").transpose()?.is_some_and(|nbf| now < nbf - SKEW_SECONDS) {
            return Err(Reason::TokenNotYetValid);
        }
        if issuer.is_some() && issuer != self.text("iss") {
            return Err(Reason::WrongIssuer);
        }
        if audience.is_some_and(|wanted| !self.audiences().any(|audience| audience == wanted)) {
            return Err(Reason::WrongAudience);
        }
        Ok(())
    }

    /// A numeric one is spelled out, so that it too can be revoked.
    pub fn jti(&self) -> Option<String> {
        self.0.get("jti").map(|jti| jti.as_str().map_or_else(|| jti.to_string(), Into::into))
    }

    /// The `sub` claim.
    pub fn subject(&self) -> Option<&str> {
        self.text("sub")
    }

    fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.as_str()
    }

    fn audiences(&self) -> impl Iterator<Item = &str> {
        let list = self.0.get("aud").and_then(Value::as_array).into_iter().flatten();
        self.text("aud").into_iter().chain(list.filter_map(Value::as_str))
    }
}

//! What a JWT from an outside identity provider says.

use serde::Deserialize;
use serde_json::{Map, Value};
use wildmatch::WildMatchPattern;

use crate::Reason;

const SKEW_SECONDS: f64 = 60.0;

/// The claims of a JWT that Lanyard did not issue. A claim of an unexpected type grants nothing.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct OutsideClaims {
    claims: Map<String, Value>,
    #[serde(skip)]
    edit_claim: Option<String>,
}

/// `*` is the only wildcard. The one for a single character is set to NUL, which no saved pattern holds.
type SubjectPattern = WildMatchPattern<'*', '\0'>;

impl OutsideClaims {
    /// The same claims, from a provider that says "edit" in the claim `name` alone.
    pub fn with_edit_claim(self, name: Option<String>) -> Self {
        Self { edit_claim: name, ..self }
    }

    /// Whether the token may edit: by its provider's own claim, or else in one of FlareInspect's three ways.
    pub fn say_edit(&self) -> bool {
        if let Some(name) = &self.edit_claim {
            let words = self.text(name).into_iter().flat_map(str::split_whitespace);
            return words.chain(self.list(name)).any(|word| word == "edit");
        }
        self.text("permission") == Some("edit")
            || self.audiences().any(|audience| audience.contains("tag:edit"))
            || self.text("scope").is_some_and(|scope| scope.split_whitespace().any(|word| word == "edit"))
    }

    /// Checks the token's time, its `iss` and its `aud`. `now` is in seconds since the epoch.
    pub fn validate(&self, now: i64, issuer: Option<&str>, audience: Option<&str>) -> Result<(), Reason> {
        let now = now as f64;
        let time = |name| self.claims.get(name).map(|time| time.as_f64().ok_or(Reason::TokenMalformed));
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

    /// Whether `sub` matches one of `patterns`, in which `*` stands for any run of characters.
    pub fn has_subject_in(&self, patterns: &[String]) -> bool {
        self.subject().is_some_and(|subject| {
            patterns.iter().any(|pattern| SubjectPattern::new(pattern).matches(subject))
        })
    }

    /// Whether `iat` shows that it was issued after the second `moment`. Within that second, nobody can tell.
    pub fn is_issued_after(&self, moment: i64) -> bool {
        self.claims.get("iat").and_then(Value::as_f64).is_some_and(|iat| iat.floor() > moment as f64)
    }

    /// Its `jti`, and Entra's `uti`. Either revokes it. A numeric one is spelled out, so that it too can be named.
    pub fn ids(&self) -> impl Iterator<Item = String> {
        let ids = ["jti", "uti"].into_iter().filter_map(|name| self.claims.get(name));
        ids.map(|id| id.as_str().map_or_else(|| id.to_string(), Into::into))
    }

    /// The `sub` claim.
    pub fn subject(&self) -> Option<&str> {
        self.text("sub")
    }

    fn text(&self, name: &str) -> Option<&str> {
        self.claims.get(name)?.as_str()
    }

    fn audiences(&self) -> impl Iterator<Item = &str> {
        self.text("aud").into_iter().chain(self.list("aud"))
    }

    fn list(&self, name: &str) -> impl Iterator<Item = &str> {
        self.claims.get(name).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    fn claims(json: Value) -> OutsideClaims {
        serde_json::from_value(json).unwrap()
    }

    fn naive_match(pattern: &[char], text: &[char]) -> bool {
        match pattern.split_first() {
            None => text.is_empty(),
            Some(('*', rest)) => (0..=text.len()).any(|skip| naive_match(rest, &text[skip..])),
            Some((first, rest)) => text.first() == Some(first) && naive_match(rest, &text[1..]),
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(5000) })]

        #[test]
        fn only_a_star_is_a_wildcard(pattern in "[aA*?/é]{0,5}", subject in "[aA*?/é]{0,5}") {
            let expected = naive_match(&Vec::from_iter(pattern.chars()), &Vec::from_iter(subject.chars()));
            prop_assert_eq!(claims(json!({ "sub": subject })).has_subject_in(&[pattern]), expected);
        }
    }

    #[test]
    fn a_token_with_no_subject_matches_no_pattern() {
        for json in [json!({}), json!({ "sub": 1 }), json!({ "sub": ["a"] })] {
            assert!(!claims(json).has_subject_in(&["*".into()]));
        }
    }

    #[test]
    fn a_named_claim_takes_the_place_of_the_usual_three() {
        let says_edit = |json| claims(json).with_edit_claim(Some("roles".into())).say_edit();
        assert!(
            says_edit(json!({ "roles": ["read", "edit"] })) && says_edit(json!({ "roles": "read edit" }))
        );
        for json in [
            json!({ "roles": ["editor", "may not edit"] }),
            json!({ "roles": { "edit": true } }),
            json!({ "scope": "edit", "permission": "edit", "aud": "tag:edit" }),
        ] {
            assert!(!says_edit(json));
        }
    }

    #[test]
    fn only_a_later_second_is_after() {
        let after = [json!(100), json!(100.9), json!(101), json!("101"), Value::Null];
        assert_eq!(
            after.map(|iat| claims(json!({ "iat": iat })).is_issued_after(100)),
            [false, false, true, false, false]
        );
    }
}

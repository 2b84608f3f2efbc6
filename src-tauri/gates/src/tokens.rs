//! Finds the caller's tokens in a request, and keeps them from the upstream.

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_api::Secret;
use lanyard_broker::Refusal;
use lanyard_broker::calls::{Calls, OpenCall, PresentedTokens};
use lanyard_mcp::JsonObject;
use lanyard_policy::Gate;
use serde_json::value::RawValue;

use crate::json;
use crate::pipeline::CallContext;
use crate::redaction::names_a_key;

pub(crate) const API_KEY: &str = "x-api-key";
/// Anything shorter could be in a call by chance.
const MIN_TOKEN_BYTES: usize = 16;
/// Bounds the signatures that a stranger's request can have checked.
const MAX_POSSIBLE_TOKENS: usize = 6;

/// The tokens that came with one request. None may reach the upstream.
pub(crate) struct CallerTokens(Vec<Secret>);

impl CallerTokens {
    /// Finds the tokens in the headers, and has the broker identify them. `route` is for the audit trail.
    ///
    /// `Authorization: Bearer` and `X-API-Key` are always meant for Lanyard. An SDK may put its key in another
    /// header, where a value counts only if it is a credential for Lanyard.
    pub(crate) async fn identify(
        calls: &Calls,
        line: &OpenCall,
        gate: &Gate,
        route: &'static str,
        headers: &HeaderMap,
    ) -> (Self, PresentedTokens) {
        let text = |name| headers.get(name)?.to_str().ok();
        let bearer = text(header::AUTHORIZATION.as_str()).and_then(|value| after_scheme("bearer", value));
        let mut tokens: Vec<Secret> =
            bearer.into_iter().chain(text(API_KEY)).map(|token| token.trim().into()).collect();
        let mut presented = calls.identify(line, gate.clone(), route, &tokens).await;

        let config = calls.gate(gate).ok();
        let set_by_gate = config.as_ref().and_then(|config| config.definition().headers.as_ref());
        let holds_a_key = |name: &str| {
            names_a_key(name)
                || set_by_gate.is_some_and(|set| set.keys().any(|own| own.eq_ignore_ascii_case(name)))
        };
        let is_known = |value: &HeaderValue| {
            let word = value.as_bytes().strip_prefix(b"Bearer ");
            tokens.first().is_some_and(|known| word == Some(known.expose().as_bytes()))
        };
        let values = headers.iter().filter(|(name, value)| !is_known(value) && holds_a_key(name.as_str()));
        let possible: Vec<_> =
            values.flat_map(|(name, value)| possible_tokens(name, value)).take(MAX_POSSIBLE_TOKENS).collect();
        for token in possible {
            let is_new = tokens.iter().all(|known| known.expose() != token.expose());
            if is_new && calls.identify_if_own(&mut presented, &token).await {
                tokens.push(token);
            }
        }
        (Self(tokens), presented)
    }

    pub(crate) fn as_slice(&self) -> &[Secret] {
        &self.0
    }

    pub(crate) fn with_argument(mut self, token: Option<String>) -> Self {
        self.0.extend(token.map(|token| token.trim().into()));
        self
    }

    pub(crate) fn are_in(&self, bytes: &[u8]) -> bool {
        let mut tokens = self.0.iter().map(Secret::expose);
        tokens.any(|token| {
            (MIN_TOKEN_BYTES..=bytes.len()).contains(&token.len())
                && String::from_utf8_lossy(bytes).contains(token)
        })
    }

    pub(crate) fn mask(&self, bytes: &mut [u8]) {
        for token in self.0.iter().map(Secret::expose).filter(|token| token.len() >= MIN_TOKEN_BYTES) {
            if token.len() <= bytes.len() {
                for start in Vec::from_iter(memchr::memmem::find_iter(bytes, token)) {
                    bytes.get_mut(start..start + token.len()).unwrap_or_default().fill(b'*');
                }
            }
        }
    }

    /// Refuses if a token is in `bytes`. `part` names them for the caller.
    pub(crate) fn keep_out_of(&self, part: &str, bytes: &[u8]) -> Result<(), Refusal> {
        if self.are_in(bytes) {
            return Err(Refusal::invalid(format!(
                "your token is in {part}, where the upstream would see it"
            ))
            .hint("Send it only in a header, such as Authorization: Bearer, or in the token argument"));
        }
        Ok(())
    }

    /// Refuses if a token is in any string of `json`, however it is escaped.
    pub(crate) fn keep_out_of_json(&self, part: &str, json: &RawValue) -> Result<(), Refusal> {
        json::tokens(json)
            .filter_map(|token| token.string())
            .try_for_each(|text| self.keep_out_of(part, &text))
    }
}

fn after_scheme<'a>(scheme: &str, value: &'a str) -> Option<&'a str> {
    value.split_once(' ').and_then(|(named, rest)| named.eq_ignore_ascii_case(scheme).then_some(rest))
}

/// What could be a token in a header's value: both halves of `Basic`, and otherwise its last word, as in
/// `token TOKEN` or `Token token="TOKEN"`.
fn possible_tokens(name: &HeaderName, value: &HeaderValue) -> Vec<Secret> {
    let value = value.to_str().unwrap_or_default();
    // Any other header is dropped only if the token is in it as plain text.
    let basic = after_scheme("basic", value).filter(|_| name == header::AUTHORIZATION);
    let basic = basic.and_then(|encoded| BASE64_STANDARD.decode(encoded.trim()).ok());
    let basic = basic.and_then(|decoded| String::from_utf8(decoded).ok());
    let words = match basic.as_ref().and_then(|pair| pair.split_once(':')) {
        Some((user, password)) => vec![password, user],
        None => {
            let word = value.rsplit(' ').next().unwrap_or(value);
            let named = word.split_once('=').filter(|(name, _)| names_a_key(name));
            vec![named.map_or(word, |(_, token)| token).trim_matches('"')]
        }
    };
    words.into_iter().filter(|word| word.len() >= MIN_TOKEN_BYTES).map(Secret::from).collect()
}

/// Puts the gate's `token_value` in the token argument, or takes a Lanyard token out of it. Any other value is
/// the tool's own, and is never dropped in silence. Returns whether `arguments` changed.
///
/// `is_expected` says that the tool's schema declares the argument, or that the HTTP body has it.
pub(crate) fn swap_token_argument(
    call: &CallContext,
    arguments: &mut JsonObject,
    is_expected: bool,
) -> Result<bool, Refusal> {
    let name = call.gate.definition().token_argument();
    // The gate offers the argument on tools that lack it, and models fill optional arguments with nothing.
    let is_empty_offer = !is_expected && is_empty(arguments, name);
    match call.gate.token_value() {
        Some(key) if is_expected => {
            arguments.set(name, key);
            call.line.add_secrets(&call.gate.config.secret_names().1);
        }
        _ if !arguments.contains(name) => return Ok(false),
        _ if call.caller.has_own_token_in_argument() || is_empty_offer => drop(arguments.remove(name)),
        None => return Ok(false),
        Some(_) => {
            return Err(Refusal::invalid(format!(
                "the argument {name} holds no Lanyard token, and this tool does not take it"
            ))
            .hint("Leave it out, or put your edit token in it"));
        }
    }
    Ok(true)
}

/// Whether the argument is there, as `null` or an empty string.
pub(crate) fn is_empty(arguments: &JsonObject, name: &str) -> bool {
    matches!(arguments.raw(name).map(RawValue::get), Some("null" | "\"\""))
}

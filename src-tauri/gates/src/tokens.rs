//! Finds the caller's tokens in a request, and keeps them from the upstream.

use axum::http::{HeaderMap, header};
use lanyard_api::Secret;
use lanyard_broker::Refusal;
use lanyard_mcp::JsonObject;
use serde_json::value::RawValue;

use crate::json;
use crate::pipeline::CallContext;

pub(crate) const API_KEY: &str = "x-api-key";
/// Anything shorter could be in a call by chance.
const MIN_TOKEN_BYTES: usize = 16;

/// The tokens that came with one request. None may reach the upstream.
pub(crate) struct CallerTokens(Vec<Secret>);

impl CallerTokens {
    pub(crate) fn in_headers(headers: &HeaderMap) -> Self {
        let text = |name| headers.get(name)?.to_str().ok();
        let bearer = text(header::AUTHORIZATION.as_str())
            .and_then(|value| value.split_once(' '))
            .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then_some(token));
        Self(bearer.into_iter().chain(text(API_KEY)).map(|token| token.trim().into()).collect())
    }

    pub(crate) fn with_argument(mut self, token: Option<String>) -> Self {
        self.0.extend(token.map(|token| token.trim().into()));
        self
    }

    pub(crate) fn as_slice(&self) -> &[Secret] {
        &self.0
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
            .hint("Send it only as Authorization: Bearer, as X-API-Key, or in the token argument"));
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

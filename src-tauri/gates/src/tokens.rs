use axum::http::{HeaderMap, header};
use lanyard_api::Secret;
use lanyard_broker::Refusal;
use lanyard_broker::calls::Pass;

pub const API_KEY: &str = "x-api-key";
/// Anything shorter could be in a call by chance.
const MIN_TOKEN_BYTES: usize = 16;

/// The tokens that came with one request. None may reach the upstream.
#[derive(Clone)]
pub struct CallerTokens(pub Vec<Secret>);

impl CallerTokens {
    pub fn in_headers(headers: &HeaderMap) -> Self {
        let text = |name| headers.get(name)?.to_str().ok();
        let bearer = text(header::AUTHORIZATION.as_str())
            .and_then(|value| value.split_once(' '))
            .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then_some(token));
        Self(bearer.into_iter().chain(text(API_KEY)).map(|token| token.trim().into()).collect())
    }

    /// Adds the token argument, unless it is something meant for the upstream.
    pub fn and_argument(mut self, argument: Option<&str>, pass: &Pass) -> Self {
        self.0.extend(argument.filter(|_| pass.has_own_token_in_argument()).map(|token| token.trim().into()));
        self
    }

    pub fn are_in(&self, bytes: &[u8]) -> bool {
        let text = String::from_utf8_lossy(bytes);
        self.0.iter().map(Secret::expose).any(|token| token.len() >= MIN_TOKEN_BYTES && text.contains(token))
    }

    pub fn keep_out_of(&self, part: &str, bytes: &[u8]) -> Result<(), Refusal> {
        if self.are_in(bytes) {
            return Err(Refusal::invalid(format!(
                "your token is in {part}, where the upstream would see it"
            ))
            .hint("Send it only as Authorization: Bearer, as X-API-Key, or in the token argument"));
        }
        Ok(())
    }
}

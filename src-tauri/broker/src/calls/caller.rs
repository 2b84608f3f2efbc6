//! The tokens that came with a call, and the proof that one of them is valid.

use lanyard_api::EventType;
use lanyard_policy::{Gate, Reason};

use super::open_call::OpenCall;
use crate::identity::PresentedToken;
use crate::model::{AuditEntry, Refusal, Snapshot, Tree};
use crate::vault::Keys;

/// The tokens that came with one request, each as the broker last found it.
#[derive(Clone)]
pub struct PresentedTokens {
    pub(crate) gate: Gate,
    /// For the audit trail.
    pub(crate) route: &'static str,
    pub(crate) tokens: Vec<PresentedToken>,
    /// The line of the call that they came with.
    pub(crate) call: OpenCall,
}

/// Proof that a request came with a valid token. It allows nothing yet.
#[derive(Clone)]
pub struct Caller {
    pub(super) presented: PresentedTokens,
    pub(super) has_own_token_in_argument: bool,
}

impl PresentedTokens {
    /// The same tokens, as they are in a later state.
    pub(crate) fn recheck(&self, keys: &Keys, at: &Snapshot) -> Self {
        let tokens = self.tokens.iter().map(|token| token.recheck(&self.gate, keys, at)).collect();
        Self { gate: self.gate.clone(), route: self.route, tokens, call: self.call.clone() }
    }

    /// Whom each valid token counts against: its app, or else the top of its chain, or its outside subject.
    pub(super) fn owners(&self, tree: &Tree) -> Vec<String> {
        let owner = |token: &PresentedToken| match token {
            PresentedToken::Credential { node, .. } => Some(tree.top_credential(node).id.to_string()),
            PresentedToken::Outside { claims, issuer: Some(issuer) } => {
                Some(format!("{} {:.256}", issuer.name, claims.subject().unwrap_or_default()))
            }
            // Anybody can type an unsigned token's `sub`.
            PresentedToken::Outside { .. } | PresentedToken::SharedSecret => Some(" unnamed".into()),
            PresentedToken::Invalid { .. } | PresentedToken::Unknown(_) => None,
        };
        let mut owners: Vec<_> = self.tokens.iter().filter_map(owner).collect();
        owners.sort();
        owners.dedup();
        owners
    }

    pub(super) fn app(&self) -> Option<&str> {
        self.tokens.iter().find_map(|token| token.node()?.app.as_deref())
    }

    pub(super) fn first_valid(&self) -> Option<&PresentedToken> {
        self.tokens.iter().find(|token| token.is_valid())
    }

    /// Every bad token gets the same words. The reason is for the audit trail.
    pub(super) fn require_valid(&self) -> Result<&PresentedToken, Refusal> {
        self.first_valid().ok_or_else(|| {
            let token = self.tokens.first().unwrap_or(&PresentedToken::Unknown(Reason::TokenMissing));
            let reason = token.fault().unwrap_or(Reason::TokenMissing);
            let detail = format!("a token was refused at the gate {}: {reason}", self.gate);
            Refusal::new(reason, "the token is missing, invalid or no longer live")
                .hint("Ask your person for a live one, and send it as Authorization: Bearer <token>")
                .audited(
                    token
                        .describe(AuditEntry::new(EventType::TokenAuthFailed, detail))
                        .resource(self.route)
                        .target(self.gate.as_str()),
                )
        })
    }
}

impl Caller {
    /// The caller's node, if it presented a credential from the tree.
    pub fn node_id(&self) -> Option<&str> {
        self.presented.tokens.iter().find_map(PresentedToken::node).map(|node| &*node.id)
    }

    /// Whether the token argument is a credential for Lanyard, live or not, which no upstream may see.
    pub fn has_own_token_in_argument(&self) -> bool {
        self.has_own_token_in_argument
    }
}

//! Says which of the candidates in a pasted text are tokens, and of what kind.

use std::cmp::Reverse;
use std::collections::HashSet;

use jsonwebtoken::{Algorithm, DecodingKey};
use lanyard_api::{Secret, TokenKind};
use lanyard_policy::Reason;

use super::inspection::InspectionOperations;
use crate::commit::run_blocking;
use crate::identity::Candidates;
use crate::model::{Refusal, Snapshot, node_of_jti};
use crate::vault::Digest;

/// The most tokens of one text that are described.
pub(super) const MAX_DESCRIBED: usize = 32;

/// What a token is, apart from any gate.
pub(super) struct Finding {
    pub kind: TokenKind,
    pub is_signed: bool,
    pub issuer: Option<String>,
    pub fault: Option<Reason>,
    pub node: Option<String>,
}

impl InspectionOperations {
    /// Every token in `text`, with those that matter most first, so that no live token is called harmless.
    pub(super) async fn find_in(
        &self,
        text: &Secret,
        at: &Snapshot,
    ) -> Result<Vec<(Secret, Finding)>, Refusal> {
        let text = text.clone();
        let Candidates { jwts, words, .. } = run_blocking(move || Ok(Candidates::of(text.expose()))).await?;
        let (mut found, mut from_outside) = (self.find_opaque(words, at).await?, 0);
        for jwt in jwts {
            let finding =
                match self.as_chosen_secret(jwt.expose(), at).or_else(|| self.as_own_jwt(jwt.expose(), at)) {
                    Some(finding) => finding,
                    // Each can cost a fetch of a provider's keys. The rest sort last, and so are only counted.
                    None if from_outside >= MAX_DESCRIBED => {
                        Finding::of(TokenKind::OutsideJwt, Some(Reason::BadSignature))
                    }
                    None => {
                        from_outside += 1;
                        self.as_outside_jwt(jwt.expose(), at).await
                    }
                };
            found.push((jwt, finding));
        }
        found.sort_by_key(|(_, finding)| Reverse(finding.weight()));
        // A JWT that a line break or an escape cut short is a misreading of the whole one, which sorts before it.
        let mut seen = HashSet::new();
        found.retain(|(token, finding)| {
            let signed_part = token.expose().rsplit_once('.').map(|(part, _)| part.to_owned());
            signed_part.is_none_or(|part| seen.insert(part)) || finding.is_signed
        });
        Ok(found)
    }

    fn as_own_jwt(&self, token: &str, at: &Snapshot) -> Option<Finding> {
        if let Ok(claims) = self.verifier.signed_claims(token, at) {
            let fault = self.verifier.verify(token, "", at).err().map(|refusal| refusal.reason);
            let node = node_of_jti(&claims.jti).map(Into::into);
            return Some(Finding { is_signed: true, node, ..Finding::of(TokenKind::Lanyard, fault) });
        }
        let (fault, claims) = match self.storage.judge_storage_token(token) {
            Ok(claims) => (None, Some(claims)),
            Err(rejected) => (Some(rejected.reason), rejected.claims.map(|claims| *claims)),
        };
        (claims.is_some() || self.signed_as_storage(token)).then(|| {
            let node = claims.and_then(|claims| claims.jti);
            Finding { is_signed: true, node, ..Finding::of(TokenKind::Storage, fault) }
        })
    }

    async fn as_outside_jwt(&self, token: &str, at: &Snapshot) -> Finding {
        match self.identifier.issuer_of(token, at).await {
            Ok((issuer, fault)) => {
                Finding { is_signed: true, issuer: Some(issuer), ..Finding::of(TokenKind::OutsideJwt, fault) }
            }
            Err(fault) => Finding::of(TokenKind::OutsideJwt, Some(fault)),
        }
    }

    /// Those of `words` that are a secret or an opaque token.
    async fn find_opaque(
        &self,
        words: Vec<Secret>,
        at: &Snapshot,
    ) -> Result<Vec<(Secret, Finding)>, Refusal> {
        let (mut found, mut unknown) = (Vec::new(), Vec::new());
        for word in words {
            let digest = self.store.keys().digest(word.expose());
            let finding = self.as_chosen_secret(word.expose(), at);
            let has_our_length = word.expose().len() == 64;
            match finding.or_else(|| has_our_length.then(|| Finding::by_digest(&digest, at))?) {
                Some(finding) => found.push((word, finding)),
                None if has_our_length => unknown.push((word, digest)),
                None => {}
            }
        }
        if !unknown.is_empty() {
            let digests: Vec<_> = unknown.iter().map(|(_, digest)| *digest).collect();
            let mut ids = self.store.long_read(move |reader| reader.node_ids_by_secret(&digests)).await?;
            found.extend(unknown.into_iter().filter_map(|(word, digest)| {
                let node = Some(ids.remove(&hex::encode(digest.0))?);
                Some((word, Finding { node, ..Finding::of(TokenKind::Lanyard, Some(Reason::TokenExpired)) }))
            }));
        }
        Ok(found)
    }

    /// The admin secret or an edit secret, either of which a person may have chosen.
    fn as_chosen_secret(&self, text: &str, at: &Snapshot) -> Option<Finding> {
        let digest = self.store.keys().digest(text);
        if self.identifier.is_edit_secret(text) {
            return Some(Finding::of(TokenKind::EditSecret, None));
        }
        at.state.admin_secret?.matches(&digest).then(|| Finding::of(TokenKind::AdminSecret, None))
    }

    /// Its signature holds though its claims cannot be read.
    fn signed_as_storage(&self, token: &str) -> bool {
        let Some((message, signature)) = token.rsplit_once('.') else { return false };
        let state = self.store.snapshot().state;
        let key = state
            .storage_secret(self.store.config())
            .ok()
            .and_then(|secret| DecodingKey::from_secret(secret).ok());
        key.is_some_and(|key| {
            jsonwebtoken::crypto::verify(signature, message.as_bytes(), &key, Algorithm::HS256)
                .unwrap_or(false)
        })
    }
}

impl Finding {
    fn of(kind: TokenKind, fault: Option<Reason>) -> Self {
        Self { kind, is_signed: false, issuer: None, fault, node: None }
    }

    /// For a text with no token that the broker knows. `bare` is that text without its wrapping.
    pub(super) fn nothing_in(bare: &str) -> Self {
        let fault = match bare {
            "" => Reason::TokenMissing,
            _ if bare.contains('.') => Reason::TokenMalformed,
            _ => Reason::TokenUnknown,
        };
        Self::of(TokenKind::Unknown, Some(fault))
    }

    /// The secret of an app or a person, or an opaque token that is still in memory.
    fn by_digest(digest: &Digest, at: &Snapshot) -> Option<Self> {
        let tree = &at.state.tree;
        let mut apps = tree.apps();
        if let Some(app) =
            apps.find(|app| app.registration().is_some_and(|app| app.client_secret.matches(digest)))
        {
            return Some(Self { node: Some(app.id.to_string()), ..Self::of(TokenKind::AppSecret, None) });
        }
        if let Some(person) = tree.person_by_secret(digest) {
            return Some(Self {
                node: Some(person.id.to_string()),
                ..Self::of(TokenKind::AdminSecret, None)
            });
        }
        let node = tree.by_secret(digest)?;
        Some(Self {
            node: Some(node.id.to_string()),
            ..Self::of(TokenKind::Lanyard, tree.why_invalid(node, at.now))
        })
    }

    /// Live outweighs ended, which outweighs unverified.
    fn weight(&self) -> [bool; 2] {
        [self.fault.is_none(), self.is_signed || self.node.is_some()]
    }
}

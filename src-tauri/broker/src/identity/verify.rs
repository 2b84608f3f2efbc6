//! Verifies Lanyard's own bearer tokens against the tree.

use std::sync::Arc;

use lanyard_api::{EventType, Secret, Time};
use lanyard_policy::Reason;

use super::signature_cache::SignatureCache;
use crate::commit::{Draft, Priority, Store};
use crate::model::{
    AuditEntry, ClaimsJson, MAX_TOKEN_BYTES, Node, Refusal, Snapshot, Tree, claims_of, node_of_jti,
};

/// Proof that a caller presented the current token of a live node. Only this module can make one.
#[derive(Clone)]
pub struct Verified {
    node: Arc<Node>,
    route: Arc<str>,
}

#[derive(Clone)]
pub(crate) struct Verifier {
    store: Store,
    signatures: Arc<SignatureCache>,
}

impl Verifier {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, signatures: Arc::default() }
    }

    /// The claims of a JWT that a trusted key signed, whether or not it is still live.
    pub(crate) fn signed_claims(&self, jwt: &str, at: &Snapshot) -> Result<Arc<ClaimsJson>, Reason> {
        self.signatures.claims(jwt, at)
    }

    /// Verifies a bearer token. `route` is for the audit trail.
    pub(crate) fn authenticate(&self, token: Option<&Secret>, route: &str) -> Result<Verified, Refusal> {
        let token = token.map_or("", Secret::expose);
        check_token_size(token)?;
        let (caller, _) = self
            .verify(token, route, &self.store.snapshot())
            .map_err(|refusal| self.store.audit_refusal(refusal))?;
        Ok(caller)
    }

    /// The refusal is not yet audited: pass it to [`Store::audit_refusal`].
    pub(crate) fn verify(
        &self,
        token: &str,
        route: &str,
        snapshot: &Snapshot,
    ) -> Result<(Verified, Arc<ClaimsJson>), Refusal> {
        let Snapshot { state, now, .. } = snapshot;
        let refuse = |reason| bad_token(reason, route, |entry| entry);
        if token.is_empty() {
            return Err(refuse(Reason::TokenMissing));
        }
        let claims = if token.contains('.') {
            self.signatures.claims(token, snapshot).map_err(refuse)?
        } else {
            let node =
                state.tree.by_secret(&self.store.keys().digest(token)).filter(|node| node.token.is_some());
            let node = node.ok_or_else(|| refuse(Reason::TokenUnknown))?;
            ClaimsJson::of(claims_of(node, &state.tree, self.store.config())?)
                .map_err(Refusal::internal)?
                .into()
        };
        let id = node_of_jti(&claims.jti);
        let Some(node) = id.and_then(|id| state.tree.get(id)) else {
            // It was signed here, and a node leaves memory only after its expiry.
            let claims = claims.parse().map_err(Refusal::internal)?;
            return Err(bad_token(Reason::TokenExpired, route, |entry| {
                entry.with(|facts| {
                    facts.node_id = id.map(Into::into);
                    facts.agent_id = Some(claims.sub);
                    facts.task_id = claims.task_id;
                    facts.orch_id = claims.orch_id;
                })
            }));
        };
        let verified = Verified::if_current(&state.tree, node, Some(&claims.jti), route.into(), *now)?;
        Ok((verified, claims))
    }
}

impl Verified {
    /// The id of its app, or for a person's sign-in that person's, or else its own.
    pub fn owner(&self) -> &str {
        self.queue_owner().unwrap_or(&self.node.id)
    }

    /// Whether the token is the owner's, or that of a person who is an admin.
    pub fn is_admin(&self) -> bool {
        self.node.standing().is_some_and(|(role, _)| role.is_admin())
    }

    /// Audits a refusal of this caller that was decided outside a commit.
    pub(crate) fn refused(&self, store: &Store, refusal: Refusal) -> Refusal {
        store.audit_refusal(refusal.caused_by(self.node.actor().as_ref()))
    }

    /// Whose room in the writer's queue its requests take.
    fn queue_owner(&self) -> Option<&str> {
        self.node.app.as_deref().or_else(|| self.node.person_role().and(self.node.person.as_deref()))
    }

    pub(crate) fn node(&self) -> &Arc<Node> {
        &self.node
    }

    pub(crate) fn route(&self) -> &str {
        &self.route
    }

    /// Commits `request` on this caller's behalf, unless its token ended while the request was queued.
    pub(crate) async fn commit<T: Send + 'static>(
        &self,
        store: &Store,
        request: impl FnOnce(&mut Draft<'_>, &Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.commit_as(Priority::Normal, store, request).await
    }

    /// The same for a request that grants nothing. It goes ahead of others, and an admin's works on a full disk.
    pub(crate) async fn take_away<T: Send + 'static>(
        &self,
        store: &Store,
        request: impl FnOnce(&mut Draft<'_>, &Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.commit_as(Priority::Urgent, store, request).await
    }

    pub(crate) async fn commit_as<T: Send + 'static>(
        &self,
        priority: Priority,
        store: &Store,
        request: impl FnOnce(&mut Draft<'_>, &Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let caller = self.clone();
        // Only an admin's requests go first of all, and may use the disk's reserve.
        let priority =
            if priority == Priority::Urgent && !self.is_admin() { Priority::Early } else { priority };
        store
            .commit_as(priority, self.queue_owner(), move |draft| {
                let caller = caller.recheck(draft.tree(), draft.now)?;
                draft.acting_as(caller.node.actor(), |draft| request(draft, &caller))
            })
            .await
    }

    /// The same proof against a later tree, if it still holds.
    pub(crate) fn recheck(&self, tree: &Tree, now: Time) -> Result<Self, Refusal> {
        let Some(node) = tree.get(&self.node.id) else {
            return Err(bad_token(Reason::TokenExpired, &self.route, |entry| entry.about(&self.node)));
        };
        Self::if_current(tree, node, jti(&self.node), self.route.clone(), now)
    }

    fn if_current(
        tree: &Tree,
        node: &Arc<Node>,
        presented_jti: Option<&str>,
        route: Arc<str>,
        now: Time,
    ) -> Result<Self, Refusal> {
        let has_expired = node.token.as_ref().and_then(|token| token.expires_at).is_some_and(|at| at <= now);
        let fault = tree
            .why_invalid(node, now)
            .or((jti(node) != presented_jti).then_some(Reason::TokenRenewed))
            .or(has_expired.then_some(Reason::TokenExpired));
        match fault {
            Some(reason) => Err(bad_token(reason, &route, |entry| entry.about(node))),
            None => Ok(Self { node: node.clone(), route }),
        }
    }
}

pub(crate) fn check_token_size(token: &str) -> Result<(), Refusal> {
    if token.len() > MAX_TOKEN_BYTES {
        return Err(Refusal::invalid("the token is larger than the limit of 64 KiB"));
    }
    Ok(())
}

fn jti(node: &Node) -> Option<&str> {
    node.token.as_ref().map(|token| token.jti.as_str())
}

/// Every bad token gets the same words. The reason is for the audit trail.
fn bad_token(reason: Reason, route: &str, describe: impl FnOnce(AuditEntry) -> AuditEntry) -> Refusal {
    let entry =
        AuditEntry::new(EventType::TokenAuthFailed, format!("a token was refused at {route}: {reason}"));
    Refusal::new(reason, "the token is missing, invalid or no longer live")
        .hint("Send a live token as Authorization: Bearer <token>")
        .audited(describe(entry.resource(route)))
}

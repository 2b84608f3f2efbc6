//! Makes storage tokens, which are nodes in the tree.

use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use lanyard_api::{EventType, NewStorageToken, RevokedJtis, StorageReach, StorageToken};
use lanyard_policy::storage::{Access, FENCED_TYP, MAX_STRICT_LIFETIME, Perm, StorageRights, User};
use lanyard_policy::{Excess, Reason, ScopeSet, fits};

use super::apps::active_app;
use crate::commit::{Draft, Store};
use crate::identity::privilege::Manage;
use crate::identity::{Allowed, Verified, new_storage_jti};
use crate::model::{AuditEntry, CurrentToken, Node, Refusal, Role, Snapshot};

const DEFAULT_TTL: i64 = 3600;
/// The user of agents whose launch token named no app, which only development mode allows.
const USER_WITHOUT_APP: &str = "dev";

/// Operations on storage tokens.
pub struct StorageTokenOperations {
    pub(crate) store: Store,
}

/// Whose buckets a token opens.
struct BucketOwner {
    user: User,
    /// What was hashed to give `user`, unless that came as hex digits.
    name: Option<String>,
}

impl StorageTokenOperations {
    /// For an agent, an admin or a member. The reply's `endpoint` is left for the server to fill in.
    pub async fn create_storage_token(
        &self,
        caller: &Verified,
        new: NewStorageToken,
    ) -> Result<StorageToken, Refusal> {
        let person = match caller.node().granting_holder() {
            Some(_) => None,
            None => Some(Allowed::<Manage>::check(&self.store, caller.clone())?),
        };
        let lifetime = self.store.config().lifetime("ttl", new.ttl, DEFAULT_TTL)?;
        let is_owner_of_app =
            match new.app_id.clone().filter(|_| new.owner == Some(true) && caller.is_admin()) {
                // A deregistered app leaves memory, and its objects stay.
                Some(id) => {
                    let stored = self.store.read(move |reader| reader.node(&id)).await?;
                    stored.is_some_and(|stored| stored.node.registration().is_some())
                }
                None => false,
            };
        caller
            .commit(&self.store, move |draft, caller| {
                let (access, perms) = wanted(&new)?;
                let scopes = scopes_of(&access, &perms)?;
                let (BucketOwner { user, name: user_name }, parent) = match &person {
                    Some(person) => {
                        user_and_parent_for_person(draft, person, &new, &scopes, is_owner_of_app)?
                    }
                    None => user_and_parent_for_agent(draft, caller.node(), &new, &scopes)?,
                };
                let name = match (&new.label, &access) {
                    (Some(label), _) => label.to_string(),
                    (None, Access::Fenced(bucket)) => bucket.to_string(),
                    (None, Access::Owner) => "Storage owner".into(),
                };
                let rights = StorageRights { user, access, perms };
                let reach = reach_of(&rights, user_name);
                let node = Node::new(Role::StorageToken(reach.clone()), name, scopes, draft.now)?;
                let node = match &parent {
                    Some(parent) => Node { holder: parent.holder.clone(), ..node.under(parent) },
                    None => draft.under_actor(node)?,
                };
                issue(draft, caller, node, rights, reach, lifetime)
            })
            .await
    }

    /// The user whose buckets an app's agents share.
    pub fn user_of_app(&self, app_id: &str) -> Result<User, Refusal> {
        user_named(app_id)
    }

    /// Lanyard's own storage tokens that were ended early or are paused, and have yet to expire. It takes a pass over them all.
    pub fn revoked_storage_tokens(&self) -> RevokedJtis {
        let Snapshot { state, now, .. } = self.store.snapshot();
        let unexpired = state.tree.storage_tokens().filter(|node| node.expires_at.is_some_and(|at| at > now));
        let refused = unexpired.filter(|node| state.tree.why_invalid(node, now).is_some());
        RevokedJtis { jtis: refused.map(|node| node.id.to_string()).collect() }
    }
}

fn wanted(new: &NewStorageToken) -> Result<(Access, Vec<Perm>), Refusal> {
    let asked = |perm| new.perms.as_ref().is_none_or(|perms| perms.contains(&perm));
    let those = |keep: &dyn Fn(Perm) -> bool| Perm::ALL.into_iter().filter(|&perm| keep(perm)).collect();
    if !Perm::ALL.into_iter().any(asked) {
        return Err(
            Refusal::invalid("perms is empty").hint("Name read, write or list, or leave perms out for all")
        );
    }
    if new.owner != Some(true) {
        return Ok((Access::Fenced(new.bucket.clone().unwrap_or_default()), those(&asked)));
    }
    if new.bucket.is_some() {
        return Err(
            Refusal::invalid("an owner token cannot be held to one bucket").hint("Leave out bucket or owner")
        );
    }
    if asked(Perm::List) && !asked(Perm::Read) {
        return Err(Refusal::invalid("an owner token that can list can also read").hint("Add read to perms"));
    }
    Ok((Access::Owner, those(&|perm| asked(if perm == Perm::List { Perm::Read } else { perm }))))
}

fn scopes_of(access: &Access, perms: &[Perm]) -> Result<ScopeSet, Refusal> {
    let bucket = match access {
        Access::Fenced(bucket) => bucket.as_str(),
        Access::Owner => "*",
    };
    let scopes: Result<Vec<_>, _> = perms.iter().map(|perm| perm.scope(bucket)).collect();
    scopes.and_then(TryInto::try_into).map_err(Refusal::internal)
}

/// An agent's token fits inside the agent, hangs from it, and opens its app's buckets.
fn user_and_parent_for_agent(
    draft: &Draft<'_>,
    agent: &Arc<Node>,
    new: &NewStorageToken,
    scopes: &ScopeSet,
) -> Result<(BucketOwner, Option<Arc<Node>>), Refusal> {
    let violation = |detail: String, scopes: &ScopeSet| {
        let entry = AuditEntry::new(EventType::ScopeViolation, &detail).about(agent).scope(scopes);
        Refusal::new(Reason::WiderThanAgent, detail).audited(entry)
    };
    if new.user.is_some() || new.app_id.is_some() || new.owner == Some(true) {
        let detail = "only an admin may give user, app_id or owner".into();
        return Err(violation(detail, scopes).hint("Leave them out: an agent gets its own app's buckets"));
    }
    if let Err(Excess(excess)) = fits(scopes, &agent.scopes, draft.config.mode) {
        let detail = format!("the storage token would hold {excess}, which its agent does not");
        return Err(violation(detail, &excess).hint("Ask only for the bucket and perms that the agent holds"));
    }
    Ok((owner_named(agent.app.as_deref().unwrap_or(USER_WITHOUT_APP))?, Some(agent.clone())))
}

/// A fenced token for an app obeys its ceiling and ends with it. Any other is an admin's own, under no app.
/// `is_owner_of_app` says that `new` asks for an owner token of an app that is or was registered.
fn user_and_parent_for_person(
    draft: &Draft<'_>,
    caller: &Allowed<Manage>,
    new: &NewStorageToken,
    scopes: &ScopeSet,
    is_owner_of_app: bool,
) -> Result<(BucketOwner, Option<Arc<Node>>), Refusal> {
    if !caller.is_admin() && (new.user.is_some() || new.owner == Some(true)) {
        let detail = "only an admin may give user or owner";
        let entry = AuditEntry::new(EventType::ScopeViolation, detail).about(caller.node()).scope(scopes);
        return Err(Refusal::new(Reason::NotOwner, detail)
            .hint("Give the app_id of one of your apps")
            .audited(entry));
    }
    let app = match (&new.user, &new.app_id) {
        (Some(user), None) => {
            let as_digits = user.as_str().parse::<User>().map(|user| BucketOwner { user, name: None });
            return Ok((as_digits.or_else(|_| owner_named(user.as_str()))?, None));
        }
        (None, Some(id)) if is_owner_of_app => return Ok((owner_named(id)?, None)),
        (None, Some(id)) => active_app(draft.tree(), caller.subtree(), id)?,
        (None, None) if !caller.is_admin() => {
            return Err(Refusal::invalid(
                "app_id is missing: a member's storage token opens the buckets of one of their apps",
            )
            .hint("GET /v1/admin/apps lists them"));
        }
        _ => {
            return Err(Refusal::invalid("an admin must say whose buckets the token opens")
                .hint("Give either user or app_id"));
        }
    };
    if let Err(Excess(excess)) = fits(scopes, &app.scopes, draft.config.mode) {
        let detail = format!("{excess} is above the app's ceiling, {}", app.scopes);
        let entry = AuditEntry::new(EventType::ScopeCeilingExceeded, &detail).about(app).scope(&excess);
        return Err(Refusal::new(Reason::AboveCeiling, detail)
            .hint("Ask for less, or raise the ceiling")
            .audited(entry));
    }
    Ok((owner_named(&app.id)?, Some(app.clone())))
}

fn issue(
    draft: &mut Draft<'_>,
    caller: &Verified,
    node: Node,
    rights: StorageRights,
    reach: StorageReach,
    mut lifetime: i64,
) -> Result<StorageToken, Refusal> {
    let now = draft.now;
    if draft.config.storage_strict {
        lifetime = lifetime.min(MAX_STRICT_LIFETIME);
    }
    let limit = draft.tree().parent(&node).and_then(|parent| parent.expires_at);
    let expires_at = limit.into_iter().fold(now.plus_seconds(lifetime), Ord::min);
    let jti = new_storage_jti(draft.keys)?;

    let mut header = Header::new(Algorithm::HS256);
    if rights.access != Access::Owner {
        header.typ = Some(FENCED_TYP.into());
    }
    let key =
        EncodingKey::from_secret(draft.state().storage_secret(draft.config)?).map_err(Refusal::internal)?;
    let claims = rights.claims(&jti, now.seconds(), expires_at.seconds());
    let token = jsonwebtoken::encode(&header, &claims, &key).map_err(Refusal::internal)?.into();

    let node = draft.add(Node {
        id: jti.as_str().into(),
        token: Some(CurrentToken {
            jti: jti.clone(),
            issued_at: now,
            lifetime,
            renewals: 0,
            expires_at: None,
        }),
        expires_at: Some(expires_at),
        ..node
    })?;
    let expires_in = now.seconds_until(expires_at);
    let kind = if rights.access == Access::Owner { "an owner" } else { "a fenced" };
    let maker = caller.node().subject().unwrap_or_default();
    let detail = format!("{maker} made {kind} storage token with {} for {expires_in} s", node.scopes);
    draft.record(AuditEntry::new(EventType::StorageTokenIssued, detail).making(&node));
    Ok(StorageToken { token, jti, expires_in, endpoint: None, reach, perms: rights.perms })
}

fn reach_of(rights: &StorageRights, user_name: Option<String>) -> StorageReach {
    let bucket = match &rights.access {
        Access::Fenced(bucket) => Some(bucket.clone()),
        Access::Owner => None,
    };
    StorageReach { user: rights.user.clone(), user_name, bucket }
}

fn owner_named(name: &str) -> Result<BucketOwner, Refusal> {
    Ok(BucketOwner { user: user_named(name)?, name: Some(name.into()) })
}

fn user_named(name: &str) -> Result<User, Refusal> {
    hex::encode(digest(&SHA256, name.as_bytes())).parse().map_err(Refusal::internal)
}

//! What a node's token says.

use aws_lc_rs::digest::{SHA256, digest};
use lanyard_api::{ChainRecord, Claims};
use lanyard_policy::Scope;
use serde_json::value::RawValue;

use super::config::Config;
use super::node::{Node, Role};
use super::refusal::Refusal;
use super::tree::Tree;

pub(crate) const MAX_TOKEN_BYTES: usize = 64 * 1024;

/// A token's claims, ready to send. A check reads only the jti, and JSON takes less room than its fields.
pub struct ClaimsJson {
    pub(crate) jti: String,
    /// The claims, as the API sends them.
    pub json: Box<RawValue>,
}

impl ClaimsJson {
    pub(crate) fn of(claims: Claims) -> serde_json::Result<Self> {
        Ok(Self { json: serde_json::value::to_raw_value(&claims)?, jti: claims.jti })
    }

    /// The claims, field by field.
    pub fn parse(&self) -> serde_json::Result<Claims> {
        serde_json::from_str(self.json.get())
    }
}

/// What a JWT for `node` says.
pub(crate) fn claims_of(node: &Node, tree: &Tree, config: &Config) -> Result<Claims, Refusal> {
    let (Some(token), Some(sub), Some(expires_at)) = (&node.token, node.subject(), node.expires_at) else {
        return Err(Refusal::internal(format_args!("node {} has no token", node.id)));
    };
    // A tool may go by `aud` and `permission` alone, so a read-only token has neither.
    let gate = match &node.role {
        Role::EditToken { gate, .. } if node.scopes.iter().any(Scope::edits_a_gate) => Some(gate),
        _ => None,
    };
    let delegation_chain = chain_of(node, tree);
    let chain_hash = if delegation_chain.is_empty() {
        None
    } else {
        Some(hex::encode(digest(&SHA256, &serde_json::to_vec(&delegation_chain).map_err(Refusal::internal)?)))
    };
    Ok(Claims {
        iss: config.issuer.clone(),
        sub,
        aud: gate.map(|gate| format!("tag:edit:{gate}")).into_iter().chain(config.audience.clone()).collect(),
        exp: token.expires_at.unwrap_or(expires_at).seconds(),
        nbf: token.issued_at.seconds(),
        iat: token.issued_at.seconds(),
        jti: token.jti.clone(),
        scope: node.scopes.clone(),
        task_id: node.holder.as_ref().map(|holder| holder.task_id.clone()),
        orch_id: node.holder.as_ref().map(|holder| holder.orch_id.clone()),
        delegation_chain,
        chain_hash,
        permission: gate.map(|_| "edit".into()),
    })
}

/// One record for each delegation above `node`, first delegator first.
pub(crate) fn chain_of(node: &Node, tree: &Tree) -> Vec<ChainRecord> {
    let record = |step: &Node| {
        let Role::Delegate { signature, .. } = &step.role else { return None };
        let source = tree.parent(step)?;
        Some(ChainRecord {
            agent: tree.maker(step)?.subject()?,
            scope: source.scopes.clone(),
            delegated_at: step.created_at,
            signature: signature.clone(),
        })
    };
    let mut chain: Vec<_> = tree.lineage(node).map_while(record).collect();
    chain.reverse();
    chain
}

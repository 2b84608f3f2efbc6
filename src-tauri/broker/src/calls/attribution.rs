//! Says on a call's line who made it, and what allowed it.

use lanyard_api::{AllowedBy, AllowedByKind, CallRoute, Facts, OWNER_NAME};
use serde_json::{Map, Value};

use super::authorize::Calls;
use super::caller::PresentedTokens;
use super::open_call::{HttpRequestId, OpenCall};
use super::verdict::Grounds;
use crate::identity::{PresentedToken, StorageBearer};
use crate::model::{
    CallLine, NO_APP, Node, RequestPreview, Role, STRANGERS, State, Tree, facts_about, withhold_secret,
};

impl Calls {
    /// Begins the line of a call that has just arrived.
    pub fn open_call(&self, via: CallRoute, request_id: Option<&HttpRequestId>) -> OpenCall {
        let call = OpenCall::new(self.recorder.clone(), via, request_id);
        if via == CallRoute::S3 {
            call.change(|line| line.call.gate = via.to_string());
        }
        call
    }

    /// Names the holder of a good storage token as the caller.
    pub fn attribute_storage(&self, call: &OpenCall, bearer: &StorageBearer) {
        let tree = &self.store.snapshot().state.tree;
        let token = bearer.jti().and_then(|jti| tree.get(jti)).filter(|node| node.storage().is_some());
        let caller = token.map(|token| tree.lineage(token).find(|node| node.is_an_agent()).unwrap_or(token));
        call.change(|line| {
            name_caller(
                line,
                caller.map(|node| facts_about(node, Facts::default())).unwrap_or_default(),
                true,
                tree,
            )
        });
        call.set_grounds(token.map(|node| node.id.to_string()), None);
    }

    /// The fence has let a request through.
    pub fn permit_storage(&self, call: &OpenCall, bearer: &StorageBearer, mutating: bool) {
        if mutating {
            let tree = &self.store.snapshot().state.tree;
            let outside = || AllowedBy {
                kind: AllowedByKind::Outside.into(),
                node_id: None,
                name: None,
                given_by: None,
                actor: None,
            };
            let token = bearer.jti().and_then(|jti| tree.get(jti)).filter(|node| node.storage().is_some());
            call.set_grounds(None, Some(token.map_or_else(outside, |node| allowed_by_node(node, tree))));
        }
        call.permit();
    }

    /// Keeps an S3 request's bucket, key and the like, with stored secrets masked.
    pub fn set_storage_arguments(&self, call: &OpenCall, arguments: &Map<String, Value>, cut: Vec<String>) {
        let records = &self.store.snapshot().state.records;
        let mask = |value: &Value| match value.as_str() {
            // A key can well be a long hash, so only the shape of a JWT is withheld.
            Some(text) if text.contains(".eyJ") => withhold_secret(text).into(),
            Some(text) => records.mask_secrets(text).into(),
            None => value.clone(),
        };
        let masked = arguments.iter().map(|(name, value)| match value.as_array() {
            Some(list) => (name.clone(), list.iter().map(mask).collect()),
            None => (name.clone(), mask(value)),
        });
        if let Ok(arguments) = serde_json::value::to_raw_value(&Map::from_iter(masked)) {
            call.set_arguments(RequestPreview { arguments, headers: Default::default(), cut });
        }
    }
}

impl PresentedTokens {
    /// The token that says who calls: an agent's, even beside an edit token that it was handed.
    pub(super) fn caller(&self) -> Option<&PresentedToken> {
        let agent = self.tokens.iter().find(|token| token.node().is_some_and(|node| node.is_an_agent()));
        agent
            .or(self.first_valid())
            .or_else(|| self.tokens.iter().find(|token| token.facts().node_id.is_some()))
    }

    pub(super) fn attribute(&self, State { tree, records, .. }: &State) {
        let (caller, is_good) = (self.caller(), self.first_valid().is_some());
        self.call.change(|line| {
            if is_good || records.gates.contains_key(self.gate.as_str()) {
                line.call.gate = withhold_secret(self.gate.as_str()).into();
            }
            name_caller(line, caller.map(PresentedToken::facts).unwrap_or_default(), is_good, tree);
            if let Some(PresentedToken::Outside { claims, issuer: Some(_) }) = caller {
                line.call.agent_name = claims.subject().map(|subject| format!("{subject:.256}"));
            }
            let mut nodes = self.tokens.iter().filter_map(|token| token.facts().node_id);
            line.other_node = nodes.find(|id| Some(id) != line.call.node_id.as_ref());
        });
    }
}

impl Grounds {
    pub(super) fn allowed_by(&self, tree: &Tree) -> AllowedBy {
        let from_outside = |kind: AllowedByKind, name, given_by| AllowedBy {
            kind: kind.into(),
            node_id: None,
            name,
            given_by,
            actor: None,
        };
        match (self.approval.as_ref().or(self.token.node()), &self.token) {
            (Some(node), _) => allowed_by_node(node, tree),
            // Anybody can type an unsigned token's `sub`.
            (None, PresentedToken::Outside { claims, issuer }) => from_outside(
                AllowedByKind::Outside,
                claims.subject().filter(|_| issuer.is_some()).map(|subject| format!("{subject:.256}")),
                issuer.as_ref().map(|issuer| issuer.name.clone()),
            ),
            (None, _) => from_outside(AllowedByKind::SharedSecret, None, None),
        }
    }
}

fn allowed_by_node(node: &Node, tree: &Tree) -> AllowedBy {
    let person = tree.lineage(node).last().filter(|top| top.is_person());
    let actor = person.map_or(OWNER_NAME, |person| &person.name);
    let name_of =
        |giver: Option<&std::sync::Arc<Node>>| giver.map_or_else(|| actor.into(), |giver| giver.name.clone());
    let (kind, given_by) = match node.role {
        Role::EditToken { .. } => (AllowedByKind::EditToken, actor.into()),
        Role::Grant { .. } => (AllowedByKind::Grant, actor.into()),
        Role::Approval { max_uses: Some(_), .. } => (AllowedByKind::ApprovalOnce, actor.into()),
        Role::Approval { .. } => (AllowedByKind::ApprovalForATime, actor.into()),
        Role::Agent => (AllowedByKind::Scope, name_of(node.app.as_ref().and_then(|app| tree.get(app)))),
        // Only a person makes a storage token directly under an app.
        _ => {
            (AllowedByKind::Scope, name_of(tree.maker(node).filter(|parent| parent.registration().is_none())))
        }
    };
    AllowedBy {
        kind: kind.into(),
        node_id: Some(node.id.to_string()),
        name: Some(node.name.clone()),
        given_by: Some(given_by),
        actor: Some(actor.into()),
    }
}

fn name_caller(CallLine { call, owner, .. }: &mut CallLine, facts: Facts, has_good_token: bool, tree: &Tree) {
    let name_of = |id: &Option<String>| Some(tree.get(id.as_deref()?)?.name.clone());
    (call.agent_name, call.app_name) = (name_of(&facts.node_id), name_of(&facts.app_id));
    (call.person, call.person_id) = (name_of(&facts.person_id), facts.person_id);
    *owner = if has_good_token { facts.app_id.as_deref().unwrap_or(NO_APP) } else { STRANGERS }.into();
    (call.node_id, call.agent_id, call.task_id, call.app_id) =
        (facts.node_id, facts.agent_id, facts.task_id, facts.app_id);
}

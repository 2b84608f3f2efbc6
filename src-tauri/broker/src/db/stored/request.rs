//! The stored forms of a request and of its contents, before they are sealed.

use std::collections::BTreeMap;
use std::sync::Arc;

use lanyard_api::{RequestEnd, Time};
use lanyard_policy::{Gate, Rules, Scope, ScopeSet, SimilarCalls};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::node::{decode_node, encode_node};
use crate::model::{Holder, NodeId, Request, RequestContents, RequestEnding, RequestPreview};
use crate::vault::Digest;

#[derive(Serialize, Deserialize)]
struct StoredRequest {
    #[serde(with = "StoredQuestion")]
    request: Request,
    ending: Option<StoredEnding>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Request")]
struct StoredQuestion {
    id: String,
    gate: Gate,
    scope: Scope,
    route: String,
    approval_scopes: ScopeSet,
    node_id: NodeId,
    agent_name: String,
    #[serde(with = "StoredAsker")]
    holder: Holder,
    app: Option<NodeId>,
    person: Option<NodeId>,
    asked_at: Time,
    expires_at: Time,
    digest: Option<Digest>,
    was_kept: bool,
    call_at: Time,
    #[serde(skip)]
    ending: Option<RequestEnding>,
    #[serde(skip)]
    switch_offs: u64,
    #[serde(skip)]
    contents: Option<Arc<RequestContents>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Holder")]
struct StoredAsker {
    agent_id: String,
    orch_id: String,
    task_id: String,
}

#[derive(Serialize, Deserialize)]
struct StoredEnding(#[serde(with = "StoredEndingFields")] RequestEnding);

#[derive(Serialize, Deserialize)]
#[serde(remote = "RequestEnding")]
struct StoredEndingFields {
    end: RequestEnd,
    at: Time,
    cause: Option<String>,
    approval: Option<NodeId>,
    for_seconds: Option<i64>,
    answered_by: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredContents {
    arguments: Box<RawValue>,
    headers: BTreeMap<String, String>,
    cut: Vec<String>,
    /// The rules for calls like it, and their description.
    similar: Option<(Rules, String)>,
    /// The asker first.
    lineage: Vec<String>,
}

pub(crate) fn encode_request(request: &Request) -> serde_json::Result<Vec<u8>> {
    serde_json::to_vec(&StoredRequest {
        request: request.clone(),
        ending: request.ending.clone().map(StoredEnding),
    })
}

pub(crate) fn decode_request(json: &[u8]) -> serde_json::Result<Request> {
    let StoredRequest { request, ending } = serde_json::from_slice(json)?;
    Ok(Request { ending: ending.map(|StoredEnding(ending)| ending), ..request })
}

pub(crate) fn encode_contents(
    RequestContents { preview, similar, lineage }: &RequestContents,
    asker: &str,
) -> serde_json::Result<Vec<u8>> {
    let RequestPreview { arguments, headers, cut } = preview.clone();
    let lineage =
        lineage.get(asker).into_iter().flat_map(|asker| lineage.authorities(asker)).map(encode_node);
    serde_json::to_vec(&StoredContents {
        arguments,
        headers,
        cut,
        similar: similar.clone().map(|similar| (similar.rules, similar.description)),
        lineage: lineage.collect::<Result<_, _>>()?,
    })
}

pub(crate) fn decode_contents(json: &[u8]) -> serde_json::Result<RequestContents> {
    let StoredContents { arguments, headers, cut, similar, lineage } = serde_json::from_slice(json)?;
    let lineage = lineage.iter().map(|json| decode_node(json)).collect::<Result<_, _>>()?;
    let similar = similar.map(|(rules, description)| SimilarCalls { rules, description });
    Ok(RequestContents::new(RequestPreview { arguments, headers, cut }, similar, lineage))
}

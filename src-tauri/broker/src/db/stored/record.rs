//! The stored form of each kind of vault record, before it is sealed.

use std::collections::BTreeMap;

use lanyard_api::{
    DenyListFeed, EventType, IssuerDefinition, NewUpstream, OpenEnum, Secret, Time, UpstreamBucket,
};
use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::gate::StoredGate;
use super::secret::{StoredSecret, StoredUsage};
use crate::model::{
    DenyListRecord, GateRecord, RecordKind, Remote, SecretRecord, SecretUsage, SigningKey, UpstreamRecord,
    VaultRecord, WebhookRecord,
};
use crate::vault::Signer;

pub(crate) fn encode_record(record: &VaultRecord) -> serde_json::Result<Zeroizing<Vec<u8>>> {
    let mut json = Zeroizing::new(Vec::new());
    let writer = &mut serde_json::Serializer::new(&mut *json);
    match record {
        VaultRecord::SigningKey(key) => StoredSigningKey::serialize(key, writer),
        VaultRecord::Gate(gate) => StoredGate::from(&**gate).serialize(writer),
        VaultRecord::Secret(secret) => StoredSecret::from(SecretRecord::clone(secret)).serialize(writer),
        VaultRecord::SecretUsage(usage) => StoredUsage::from(SecretUsage::clone(usage)).serialize(writer),
        VaultRecord::Issuer(issuer) => StoredIssuer { definition: (**issuer).clone() }.serialize(writer),
        VaultRecord::StorageSecret(secret) => secret.serialize(writer),
        VaultRecord::Upstream(upstream) => StoredUpstream::serialize(upstream, writer),
        VaultRecord::DenyList(deny_list) => StoredDenyList::serialize(&deny_list.0, writer),
        VaultRecord::Remote(remote) => StoredRemote::serialize(remote, writer),
        VaultRecord::Webhook(webhook) => StoredWebhook::serialize(webhook, writer),
    }?;
    Ok(json)
}

pub(crate) fn decode_record(kind: RecordKind, json: &[u8]) -> serde_json::Result<VaultRecord> {
    let reader = &mut serde_json::Deserializer::from_slice(json);
    Ok(match kind {
        RecordKind::SigningKey => VaultRecord::SigningKey(StoredSigningKey::deserialize(reader)?.into()),
        RecordKind::Gate => VaultRecord::Gate(GateRecord::from(StoredGate::deserialize(reader)?).into()),
        RecordKind::Secret => {
            VaultRecord::Secret(SecretRecord::from(StoredSecret::deserialize(reader)?).into())
        }
        RecordKind::SecretUsage => {
            VaultRecord::SecretUsage(SecretUsage::from(StoredUsage::deserialize(reader)?).into())
        }
        RecordKind::Issuer => VaultRecord::Issuer(StoredIssuer::deserialize(reader)?.definition.into()),
        RecordKind::StorageSecret => VaultRecord::StorageSecret(Secret::deserialize(reader)?.into()),
        RecordKind::Upstream => VaultRecord::Upstream(StoredUpstream::deserialize(reader)?.into()),
        RecordKind::DenyList => {
            VaultRecord::DenyList(DenyListRecord(StoredDenyList::deserialize(reader)?).into())
        }
        RecordKind::Remote => VaultRecord::Remote(StoredRemote::deserialize(reader)?.into()),
        RecordKind::Webhook => VaultRecord::Webhook(StoredWebhook::deserialize(reader)?.into()),
    })
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "SigningKey")]
struct StoredSigningKey {
    #[serde(rename = "pkcs8")]
    signer: Signer,
    trusted_until: Option<Time>,
}

#[derive(Serialize, Deserialize)]
struct StoredIssuer {
    #[serde(with = "StoredIssuerDefinition")]
    definition: IssuerDefinition,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "IssuerDefinition")]
struct StoredIssuerDefinition {
    #[serde(skip_serializing_if = "Option::is_none")]
    public_key_pem: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    jwks_url: Option<String>,
    gates: Vec<Gate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    issuer: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    audience: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subjects: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edit_claim: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "UpstreamRecord")]
struct StoredUpstream {
    #[serde(with = "StoredUpstreamDefinition")]
    definition: NewUpstream,
    upload_key: Secret,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "NewUpstream")]
struct StoredUpstreamDefinition {
    #[serde(flatten, with = "StoredUpstreamBucket")]
    place: UpstreamBucket,
    access_key_id: Secret,
    secret_access_key: Secret,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    session_token: Option<Secret>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "UpstreamBucket")]
struct StoredUpstreamBucket {
    endpoint: String,
    region: String,
    bucket: String,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "DenyListFeed")]
struct StoredDenyList {
    endpoint: String,
    refresh_seconds: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    headers: Option<BTreeMap<String, Secret>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Remote")]
struct StoredRemote {
    url: String,
    admin_secret: Secret,
    ca_pem: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    client_certificate: Option<lanyard_net::ClientCertificate>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "WebhookRecord")]
struct StoredWebhook {
    url: Secret,
    headers: BTreeMap<String, Secret>,
    events: Vec<OpenEnum<EventType>>,
}

//! Identity providers whose JWTs can be edit tokens.

use std::sync::Arc;

use lanyard_api::{EventType, Issuer, IssuerDefinition, IssuerList, Segment, Time};
use lanyard_net::{is_exposed, parse_url};
use lanyard_policy::Reason;
use serde::{Deserialize, Serialize};

use super::issuer_keys::{Jwks, PublicKey};
use crate::audit::Entry;
use crate::privilege::{Grant, Read, Revoke};
use crate::records::{Record, Records, Shelf};
use crate::{Allowed, Broker, Refusal};

#[derive(Serialize, Deserialize)]
pub struct IssuerRecord {
    pub(super) definition: IssuerDefinition,
    /// Saving the provider again therefore forgets its keys.
    #[serde(skip)]
    jwks: Jwks,
}

impl Record for IssuerRecord {
    const KIND: &str = "issuer";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.issuers
    }
}

impl IssuerRecord {
    /// Whether one of its keys signed `jwt`. With `refresh`, a JWKS that has no such key is fetched again.
    pub(super) async fn signed(&self, jwt: &str, refresh: bool, now: Time) -> Result<bool, Reason> {
        match (&self.definition.public_key_pem, &self.definition.jwks_url) {
            (Some(pem), _) => Ok(PublicKey::from_pem(pem).is_ok_and(|key| key.signed(jwt))),
            (_, Some(_)) if self.jwks.signed(jwt, now) => Ok(true),
            (_, Some(url)) if refresh => self.jwks.refresh(url, jwt, now).await,
            _ => Ok(false),
        }
    }
}

impl Broker {
    pub fn issuers(&self, _: &Allowed<Read>) -> IssuerList {
        let view = |(name, record): (&String, &Arc<IssuerRecord>)| Issuer {
            name: name.clone(),
            definition: record.definition.clone(),
        };
        IssuerList { issuers: self.snapshot().state.records.issuers.iter().map(view).collect() }
    }

    pub async fn save_issuer(
        &self,
        caller: &Allowed<Grant>,
        name: Segment,
        mut definition: IssuerDefinition,
    ) -> Result<Issuer, Refusal> {
        let IssuerDefinition { public_key_pem, jwks_url, issuer, audience, .. } = &mut definition;
        for field in [public_key_pem, jwks_url, issuer, audience] {
            field.take_if(|text| text.trim().is_empty());
        }
        check(&definition)?;
        self.change_as(caller, move |draft, _| {
            let name = name.to_string();
            let gates: Vec<_> = definition.gates.iter().map(|gate| gate.as_str()).collect();
            let detail = format!("an admin trusted the issuer {name} at {}", gates.join(", "));
            draft.record(Entry::new(EventType::IssuerSaved, detail).target(&name));
            draft.seal(&name, IssuerRecord { definition: definition.clone(), jwks: Jwks::default() })?;
            Ok(Issuer { name, definition })
        })
        .await
    }

    pub async fn remove_issuer(&self, caller: &Allowed<Revoke>, name: Segment) -> Result<(), Refusal> {
        self.remove_record::<IssuerRecord>(caller, name.to_string(), EventType::IssuerRemoved).await
    }
}

fn check(issuer: &IssuerDefinition) -> Result<(), Refusal> {
    if issuer.gates.is_empty() {
        return Err(Refusal::invalid("gates is empty").hint("Name the gates at which its tokens are trusted"));
    }
    match (&issuer.public_key_pem, &issuer.jwks_url) {
        (Some(pem), None) => PublicKey::from_pem(pem).map(drop),
        (None, Some(url))
            if parse_url(url).is_some_and(|url| !is_exposed(&url) && url.password().is_none()) =>
        {
            Ok(())
        }
        (None, Some(_)) => {
            Err(Refusal::invalid("jwks_url must be an https URL, or http on this computer, with no password"))
        }
        _ => Err(Refusal::invalid("give either public_key_pem or jwks_url")),
    }
}

//! Identity providers whose JWTs can be edit tokens.

use std::sync::Arc;

use lanyard_api::{EventType, Issuer, IssuerDefinition, IssuerList, Segment};
use lanyard_net::{is_exposed, parse_url};

use super::records::remove_and_audit;
use crate::commit::Store;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::identity::{Allowed, PublicKey};
use crate::model::{AuditEntry, RecordKind, Refusal, VaultRecord};

/// Operations on identity providers.
pub struct IssuerOperations {
    pub(crate) store: Store,
}

impl IssuerOperations {
    /// Every trusted identity provider.
    pub fn list_issuers(&self, _: &Allowed<Read>) -> IssuerList {
        let view = |(name, definition): (&String, &Arc<IssuerDefinition>)| Issuer {
            name: name.clone(),
            definition: (**definition).clone(),
        };
        IssuerList { issuers: self.store.snapshot().state.records.issuers.iter().map(view).collect() }
    }

    /// Trusts a provider at its gates, in place of any of that name.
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
        caller
            .commit(&self.store, move |draft, _| {
                let name = name.to_string();
                let gates: Vec<_> = definition.gates.iter().map(|gate| gate.as_str()).collect();
                let detail = format!("an admin trusted the issuer {name} at {}", gates.join(", "));
                draft.record(AuditEntry::new(EventType::IssuerSaved, detail).target(&name));
                draft.put_record(&name, VaultRecord::Issuer(definition.clone().into()))?;
                Ok(Issuer { name, definition })
            })
            .await
    }

    /// Its tokens are refused from then on, in calls in flight too.
    pub async fn remove_issuer(&self, caller: &Allowed<Revoke>, name: Segment) -> Result<(), Refusal> {
        caller
            .commit(&self.store, move |draft, _| {
                remove_and_audit(draft, RecordKind::Issuer, &name.to_string(), EventType::IssuerRemoved)
            })
            .await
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

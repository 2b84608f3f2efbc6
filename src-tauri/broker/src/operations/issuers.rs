//! Identity providers whose JWTs can be edit tokens.

use std::sync::Arc;

use lanyard_api::{
    EventType, Issuer, IssuerDefinition, IssuerHealth, IssuerList, MAX_NAME_BYTES, SaveCondition, Segment,
};
use lanyard_net::{is_exposed, parse_url};

use super::records::remove_and_audit;
use crate::commit::Store;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::identity::{Allowed, PublicKey};
use crate::model::{AuditEntry, RecordKind, Refusal, VaultRecord, check_version, version_of};

const MAX_SUBJECTS: usize = 100;

/// Operations on identity providers.
pub struct IssuerOperations {
    pub(crate) store: Store,
}

impl IssuerOperations {
    /// Every trusted identity provider.
    pub fn list_issuers(&self, _: &Allowed<Read>) -> IssuerList {
        let view = |(name, definition): (&String, &Arc<IssuerDefinition>)| view(name, definition);
        IssuerList { issuers: self.store.snapshot().state.records.issuers.iter().map(view).collect() }
    }

    /// Fetches a provider's keys now. Calls keep their own copy, which this leaves alone.
    pub async fn issuer_health(&self, _: &Allowed<Read>, name: Segment) -> Result<IssuerHealth, Refusal> {
        let stored = self.store.snapshot().state.records.issuers.get(&name.to_string()).cloned();
        let error = match &stored.ok_or_else(|| RecordKind::Issuer.not_found())?.jwks_url {
            Some(url) => match PublicKey::fetch_all(url).await {
                Ok(keys) => keys.is_empty().then(|| "it lists no key that can check a signature".into()),
                Err(cause) => Some(cause),
            },
            None => None,
        };
        Ok(IssuerHealth { error })
    }

    /// Trusts a provider at its gates, in place of any of that name.
    pub async fn save_issuer(
        &self,
        caller: &Allowed<Grant>,
        name: Segment,
        mut definition: IssuerDefinition,
        condition: SaveCondition,
    ) -> Result<Issuer, Refusal> {
        let IssuerDefinition { public_key_pem, jwks_url, issuer, audience, .. } = &mut definition;
        for field in [public_key_pem, jwks_url, issuer, audience] {
            field.take_if(|text| text.trim().is_empty());
        }
        check(&definition)?;
        caller
            .commit(&self.store, move |draft, _| {
                let name = name.to_string();
                let stored = draft.state().records.issuers.get(&name);
                let version = stored.map(|stored| version_of(stored.as_ref()));
                check_version(&condition, "identity provider", version.as_deref())?;
                // An older client saves a whole definition without these.
                let subjects = definition.subjects.take().or_else(|| stored?.subjects.clone());
                let edit_claim = definition.edit_claim.take().or_else(|| stored?.edit_claim.clone());
                definition.subjects = subjects.filter(|patterns| !patterns.is_empty());
                definition.edit_claim = edit_claim.filter(|name| !name.is_empty());
                let gates: Vec<_> = definition.gates.iter().map(|gate| gate.as_str()).collect();
                let detail =
                    format!("{} trusted the identity provider {name} at {}", draft.who(), gates.join(", "));
                draft.record(AuditEntry::new(EventType::IssuerSaved, detail).target(&name));
                draft.put_record(&name, VaultRecord::Issuer(definition.clone().into()))?;
                Ok(view(&name, &definition))
            })
            .await
    }

    /// Its tokens are refused from then on, in calls in flight too.
    pub async fn remove_issuer(&self, caller: &Allowed<Revoke>, name: Segment) -> Result<(), Refusal> {
        caller
            .take_away(&self.store, move |draft, _| {
                remove_and_audit(draft, RecordKind::Issuer, &name.to_string(), EventType::IssuerRemoved)
            })
            .await
    }
}

fn view(name: &str, definition: &IssuerDefinition) -> Issuer {
    Issuer { name: name.into(), definition: definition.clone(), version: Some(version_of(definition)) }
}

fn check(issuer: &IssuerDefinition) -> Result<(), Refusal> {
    if issuer.gates.is_empty() {
        return Err(Refusal::invalid("gates is empty").hint("Name the gates at which its tokens are trusted"));
    }
    let is_a_line = |text: &String| {
        text.len() <= MAX_NAME_BYTES && text.trim() == text && !text.contains(char::is_control)
    };
    let subjects = issuer.subjects.as_deref().unwrap_or_default();
    if subjects.len() > MAX_SUBJECTS
        || !subjects.iter().all(|pattern| !pattern.is_empty() && is_a_line(pattern))
    {
        return Err(Refusal::invalid(format!(
            "subjects must be up to {MAX_SUBJECTS} patterns, each one line of 1 to {MAX_NAME_BYTES} bytes with no space at its ends"
        )));
    }
    if !issuer.edit_claim.iter().all(is_a_line) {
        return Err(Refusal::invalid(
            "edit_claim must be the name of a claim, such as scp, roles or permissions",
        ));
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

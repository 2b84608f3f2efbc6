//! Stores, lists, tests and removes webhooks.

use std::sync::Arc;

use lanyard_api::{EventType, Segment, Webhook, WebhookDefinition, WebhookList};

use super::records::remove_and_audit;
use crate::commit::Store;
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::model::{AuditEntry, RecordKind, Records, Refusal, VaultRecord, WebhookRecord};
use crate::webhooks::{Notifier, endpoint};

/// Each commit's events are offered to every webhook.
const MAX_WEBHOOKS: usize = 32;

/// Operations on webhooks.
pub struct WebhookOperations {
    pub(crate) store: Store,
    pub(crate) notifier: Arc<Notifier>,
}

impl WebhookOperations {
    /// Every webhook, without its URL.
    pub fn webhooks(&self, _: &Allowed<Read>) -> WebhookList {
        let records = &self.store.snapshot().state.records;
        WebhookList {
            webhooks: records.webhooks.keys().filter_map(|name| self.view(name, records).ok()).collect(),
        }
    }

    /// Stores a webhook, or replaces the one with its name.
    pub async fn save_webhook(
        &self,
        caller: &Allowed<Grant>,
        name: Segment,
        definition: WebhookDefinition,
    ) -> Result<Webhook, Refusal> {
        let WebhookDefinition { url, headers, mut events } = definition;
        events.sort_by_key(|event| <&str>::from(event));
        events.dedup();
        if events.is_empty()
            || events.iter().any(|event| matches!(event, EventType::Other | EventType::EventUnreadable))
        {
            return Err(Refusal::invalid("events must list types of audit event that Lanyard writes")
                .hint("Such as approval_requested"));
        }
        let key = name.to_string();
        let saving = caller.commit(&self.store, move |draft, _| {
            let records = &draft.state().records;
            let events = events.into_iter().map(Into::into).collect();
            // Stored headers never go to a new URL, since they may hold a key to the old one.
            let webhook = match (url, records.webhooks.get(&key)) {
                (Some(_), None) if records.webhooks.len() >= MAX_WEBHOOKS => {
                    return Err(Refusal::invalid(format!("the limit is {MAX_WEBHOOKS} webhooks"))
                        .hint("Remove one first"));
                }
                (Some(url), _) => WebhookRecord { url, headers: headers.unwrap_or_default(), events },
                (None, Some(stored)) => WebhookRecord {
                    url: stored.url.clone(),
                    headers: headers.unwrap_or_else(|| stored.headers.clone()),
                    events,
                },
                (None, None) => return Err(Refusal::invalid("a new webhook needs a url")),
            };
            endpoint(&webhook, records)?;
            draft.put_record(&key, VaultRecord::Webhook(webhook.into()))?;
            draft.record(
                AuditEntry::new(EventType::WebhookSaved, format!("{} saved the webhook {key}", draft.who()))
                    .target(&key),
            );
            Ok(())
        });
        saving.await?;
        self.view(&name.to_string(), &self.store.snapshot().state.records)
    }

    /// Removes a webhook. A message that it has not begun to send is dropped.
    pub async fn remove_webhook(&self, caller: &Allowed<Revoke>, name: Segment) -> Result<(), Refusal> {
        caller
            .take_away(&self.store, move |draft, _| {
                remove_and_audit(draft, RecordKind::Webhook, &name.to_string(), EventType::WebhookRemoved)
            })
            .await
    }

    /// Posts a test message, and waits for the receiver's answer.
    pub async fn test_webhook(&self, _: &Allowed<Grant>, name: Segment) -> Result<Webhook, Refusal> {
        let (name, records) = (name.to_string(), self.store.snapshot().state.records.clone());
        self.notifier.send_test(&name, &records).await;
        self.view(&name, &records)
    }

    fn view(&self, name: &str, records: &Records) -> Result<Webhook, Refusal> {
        let webhook = records.webhooks.get(name).ok_or_else(|| RecordKind::Webhook.not_found())?;
        let host = endpoint(webhook, records)
            .ok()
            .and_then(|(url, _)| url.host_str().map(String::from))
            .unwrap_or_default();
        let last_try = self.notifier.last_try(name, webhook);
        Ok(Webhook {
            name: name.into(),
            host: records.mask_secrets(&host),
            header_names: webhook.headers.keys().cloned().collect(),
            events: webhook.events.clone(),
            last_tried_at: last_try.as_ref().map(|last| last.at),
            last_error: last_try.and_then(|last| last.error),
        })
    }
}

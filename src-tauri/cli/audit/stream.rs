//! Streams the audit trail from one event on, in order and without gaps, reconnecting as needed.

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use lanyard_api::{AuditEvent, AuditFilter, AuditPage, Change, Order, PersonRole};
use lanyard_client::{Admin, Error};

use crate::error::CliError;
use crate::follow::pause;
use crate::terminal::eprint_line;

/// A stream that ends this often with nothing new is stuck at an event that the broker cannot read.
const MAX_IDLE_STREAMS: u32 = 5;

pub(crate) struct AuditStream<'a> {
    admin: &'a Admin,
    /// The number of the last event that was handed out.
    pub position: u64,
    /// A member is sent only their own events, so their numbers have gaps. None until a gap raises the question.
    is_member: Option<bool>,
    stream: Option<BoxStream<'static, Result<(String, Change), Error>>>,
}

impl<'a> AuditStream<'a> {
    pub(crate) fn after(admin: &'a Admin, position: u64) -> Self {
        Self { admin, position, is_member: None, stream: None }
    }

    /// Waits for the next event. After an error it can be called again.
    pub(crate) async fn next(&mut self) -> Result<AuditEvent, CliError> {
        for _ in 0..MAX_IDLE_STREAMS {
            let mut stream = match self.stream.take() {
                Some(stream) => stream,
                None => self.admin.changes(Some(&self.position.to_string())).await?,
            };
            while let Some(message) = stream.next().await {
                if let (_, Change::Audit(event)) = message? {
                    let number = number_of(&event)?;
                    if number > self.position + 1 && !self.is_member().await {
                        eprint_line(format_args!(
                            "warning: events {} to {} are no longer in the trail, and may have been archived. \
                             Run `lanyard audit verify`",
                            self.position + 1,
                            number - 1
                        ));
                    }
                    (self.position, self.stream) = (number, Some(stream));
                    return Ok(*event);
                }
            }
            // A stream ends with the admin token that opened it.
            pause().await;
        }
        let position = self.position;
        Err(CliError::Failed(format!(
            "the trail cannot be read past event {position}. Run `lanyard audit verify`"
        )))
    }

    async fn is_member(&mut self) -> bool {
        if self.is_member.is_none() {
            self.is_member = self.admin.info().await.ok().map(|info| info.role() == PersonRole::Member);
        }
        self.is_member == Some(true)
    }
}

/// The latest `count` events that match, oldest first.
pub(crate) async fn latest(admin: &Admin, filter: &AuditFilter, count: u32) -> Result<AuditPage, CliError> {
    // To the broker, a limit of 0 means its default.
    let filter = AuditFilter { order: Some(Order::Desc), limit: Some(count.max(1)), ..filter.clone() };
    let page = admin.audit_events(&filter).await?;
    Ok(AuditPage { events: page.events.into_iter().take(count as usize).rev().collect(), ..page })
}

/// The number of the last of `events`, or 0.
pub(crate) fn end_of(events: &[AuditEvent]) -> Result<u64, CliError> {
    Ok(events.last().map_or(Ok(0), number_of)?)
}

fn number_of(event: &AuditEvent) -> Result<u64, Error> {
    let number = event.id.strip_prefix("evt-").and_then(|number| number.parse().ok());
    number.ok_or_else(|| Error::Unexpected("an event has no number".into()))
}

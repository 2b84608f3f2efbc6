//! Carries a server's progress to the one caller whose request it is about, in order.

use std::collections::HashMap;

use rmcp::model::{
    ClientJsonRpcMessage, GetExtensions, GetMeta, JsonRpcMessage, ProgressNotificationParam, ProgressToken,
    ServerJsonRpcMessage, ServerNotification,
};
use rmcp::service::RequestContext;
use rmcp::transport::Transport;
use rmcp::{Peer, RoleClient, RoleServer};
use tokio::sync::mpsc;

use crate::redaction::Redactor;

/// Reports past this many, to a caller that is not reading, are dropped.
const BACKLOG: usize = 256;

/// Rides on a request, to say where its progress goes.
#[derive(Clone)]
pub struct Sink(mpsc::Sender<ProgressNotificationParam>);

/// A caller that asked for progress.
pub struct Listener {
    peer: Peer<RoleServer>,
    token: ProgressToken,
}

/// A transport that takes progress aside as it is read. rmcp would hand each report to a task of its own,
/// where it could overtake another or arrive after the result.
pub struct Tap<T> {
    inner: T,
    sinks: HashMap<ProgressToken, Sink>,
}

pub fn channel() -> (Sink, mpsc::Receiver<ProgressNotificationParam>) {
    let (sender, receiver) = mpsc::channel(BACKLOG);
    (Sink(sender), receiver)
}

impl Listener {
    pub fn of(context: &RequestContext<RoleServer>) -> Option<Self> {
        Some(Self { peer: context.peer.clone(), token: context.meta.get_progress_token()? })
    }

    pub async fn tell(&self, report: ProgressNotificationParam, redactor: &Redactor) {
        let mut own = ProgressNotificationParam::new(self.token.clone(), report.progress);
        own.total = report.total;
        own.message = report.message.map(|message| redactor.text(&message));
        // A caller that has gone is noticed elsewhere.
        let _ = self.peer.notify_progress(own).await;
    }
}

impl<T> Tap<T> {
    pub fn new(inner: T) -> Self {
        Self { inner, sinks: HashMap::new() }
    }
}

impl<T: Transport<RoleClient>> Transport<RoleClient> for Tap<T> {
    type Error = T::Error;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = Result<(), T::Error>> + Send + 'static {
        if let JsonRpcMessage::Request(request) = &message {
            self.sinks.retain(|_, sink| !sink.0.is_closed());
            let sink = request.request.extensions().get::<Sink>().cloned();
            self.sinks.extend(request.request.get_meta().get_progress_token().zip(sink));
        }
        self.inner.send(message)
    }

    async fn receive(&mut self) -> Option<ServerJsonRpcMessage> {
        loop {
            let notification = match self.inner.receive().await? {
                JsonRpcMessage::Notification(message) => message.notification,
                other => return Some(other),
            };
            // Callers share the server, so its other notifications are nobody's.
            if let ServerNotification::ProgressNotification(report) = notification
                && let Some(sink) = self.sinks.get(&report.params.progress_token)
            {
                let _ = sink.0.try_send(report.params);
            }
        }
    }

    fn close(&mut self) -> impl Future<Output = Result<(), T::Error>> + Send {
        self.inner.close()
    }
}

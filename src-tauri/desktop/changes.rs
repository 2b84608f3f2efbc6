//! Opens a broker's stream of changes, and reads it in a task of its own.
//!
//! This computer's broker makes its stream only while that is polled. Left unpolled, the stream can hold the lock
//! on the database's reader, and every admin's query would wait behind it, its own follower's included.

use futures_util::StreamExt;
use lanyard_api::Change;
use lanyard_client::{Admin, Error};
use tauri::async_runtime;
use tokio::sync::mpsc;

/// The most changes that are read ahead.
const MAX_BATCH: usize = 2000;

/// Changes in order, each with the id to resume from.
pub(crate) struct Changes(mpsc::Receiver<Result<(String, Change), Error>>);

impl Changes {
    /// From now on, or after the id `after`.
    pub(crate) async fn open(admin: &Admin, after: Option<&str>) -> Result<Self, Error> {
        let mut changes = admin.changes(after).await?;
        let (sender, receiver) = mpsc::channel(MAX_BATCH);
        async_runtime::spawn(async move {
            // While the channel is full, the stream rests between two changes, where it holds nothing.
            let forward = async {
                while let Some(change) = changes.next().await
                    && sender.send(change).await.is_ok()
                {}
            };
            tokio::select! {
                () = forward => {}
                () = sender.closed() => {}
            }
        });
        Ok(Self(receiver))
    }

    /// Waits for a change, and gives all that have come. `None` once the stream has ended. It is safe to cancel.
    pub(crate) async fn next_batch(&mut self) -> Result<Option<Vec<(String, Change)>>, Error> {
        let mut batch = Vec::new();
        let amount = self.0.recv_many(&mut batch, MAX_BATCH).await;
        (amount > 0).then(|| batch.into_iter().collect()).transpose()
    }
}

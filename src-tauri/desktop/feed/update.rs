//! What the page is sent.

use std::collections::BTreeSet;

use lanyard_api::{
    App, BrokerInfo, Change, Credential, GateStatus, Issuer, Person, StorageStatus, StoredSecret, Time,
};
use lanyard_client::NodeRefusals;
use serde::Serialize;
use ts_rs::TS;

use crate::call_feed::CallBatch;
use crate::requests::RequestView;

#[derive(Serialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum FeedUpdate {
    /// Replaces the page's tree. `ended` counts the older credentials that are not in it.
    Snapshot {
        credentials: Vec<Credential>,
        ended: u64,
    },
    /// The counts of these nodes, which replace all others if `is_whole`.
    Refusals {
        refusals: Vec<NodeRefusals>,
        is_whole: bool,
        /// A node from before this time may have been refused more often.
        uncounted_until: Option<Time>,
    },
    /// What this broker can do that an older one cannot.
    Abilities {
        records_calls: bool,
        /// The `keep_requests` of a new gate. Null if the broker keeps no requests.
        default_keep_requests: Option<u32>,
        /// The restrictions that it understands, such as `NewApp.rules`. The page offers no other.
        restrictions: Vec<String>,
    },
    Calls(CallBatch),
    Registry {
        info: Box<BrokerInfo>,
        apps: Vec<App>,
        /// Deregistered in the last 7 days.
        former_apps: Vec<App>,
        sample_app_id: Option<String>,
        /// Null if this broker has no such thing, or does not list them to this role.
        people: Option<Vec<Person>>,
        /// Of all whom this role may see, with those removed in the last 7 days.
        names_of_people: BTreeSet<String>,
    },
    Gates {
        gates: Vec<GateStatus>,
        secrets: Vec<StoredSecret>,
        issuers: Vec<Issuer>,
    },
    Secrets {
        secrets: Vec<StoredSecret>,
    },
    Requests {
        requests: Vec<RequestView>,
    },
    Storage {
        status: Box<StorageStatus>,
    },
    Changes {
        changes: Vec<Change>,
    },
    /// Why the broker cannot save changes, or null if it can.
    Health {
        problem: Option<String>,
    },
    /// Changes have stopped coming. A snapshot follows when they start again.
    Stale {
        cause: String,
        /// The broker no longer takes the window's secret.
        is_signed_out: bool,
    },
}

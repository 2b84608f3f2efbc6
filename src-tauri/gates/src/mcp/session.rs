//! What a gate remembers of a client between its requests.
//!
//! A session grants nothing: each request is still judged by the tokens that come with it. It belongs to the
//! credential that opened it, is found by no other, and ends when that ends.

use std::collections::{BTreeSet, HashMap};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use aws_lc_rs::digest::{SHA256, digest};
use axum::http::HeaderMap;
use lanyard_broker::calls::Authority;
use lanyard_broker::{Broker, Refusal};
use lanyard_mcp::headers;
use lanyard_policy::{Gate, Reason};
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::client::ClientProfile;
use super::folders::GivenRoots;
use super::questions::Questions;
use super::queue::{Inbox, Outbox, queue};
use super::retries::PausedCalls;
use super::tasks::Tasks;
use crate::pipeline::CallContext;

/// Where each session has a server of its own.
const OWN_LIMITS: Limits = Limits { for_each_owner: 32, for_the_gate: 128 };
/// Where a session is only a few notes beside a shared server.
const SHARED_LIMITS: Limits = Limits { for_each_owner: 256, for_the_gate: 4096 };
/// For a client that went without a word, and whose token lives on.
const IDLE_TIMEOUT: Duration = Duration::from_secs(12 * 3600);

struct Limits {
    for_each_owner: usize,
    for_the_gate: usize,
}

/// The sessions at all gates.
#[derive(Default)]
pub(super) struct Sessions {
    open: Arc<Mutex<HashMap<SessionKey, Arc<Session>>>>,
    next_number: AtomicU64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct SessionKey {
    gate: Gate,
    /// A node's id, which a renewal keeps, or else the digest of a token from outside.
    credential: String,
    name: SessionName,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum SessionName {
    /// The `Mcp-Session-Id` that `initialize` was answered with.
    Issued(String),
    /// A client that has no such id, with the digest of the name that it gives itself, if any.
    Implicit { client: Option<String>, is_stateless: bool },
}

pub(super) struct Session {
    pub(super) number: u64,
    pub(super) profile: ClientProfile,
    pub(super) ended: CancellationToken,
    pub(super) authority: Authority,
    pub(super) broker: Broker,
    /// Takes what its server says outside any request, into the `backlog`.
    pub(super) outbox: Outbox,
    /// Read by the client's stream, or by its next request if it has none.
    pub(super) backlog: Arc<tokio::sync::Mutex<Inbox>>,
    pub(super) questions: Questions,
    pub(super) roots: GivenRoots,
    pub(super) paused: PausedCalls,
    pub(super) tasks: Tasks,
    pub(super) log_level: Mutex<Option<&'static str>>,
    /// The URIs of the resources whose updates it wants.
    pub(super) subscribed: watch::Sender<BTreeSet<String>>,
    /// Set once its `initialize` has succeeded.
    pub(super) is_initialized: AtomicBool,
    key: SessionKey,
    owner: Option<String>,
    /// How many requests are using it, and when the last of them ended.
    usage: Mutex<(usize, Instant)>,
}

/// While this is held, the session is not idle.
pub(super) struct SessionInUse(Arc<Session>);

impl SessionKey {
    /// The session that a request is in, or would be.
    pub(super) fn of(call: &CallContext, head: &HeaderMap, is_stateless: bool) -> Self {
        let has_ids = call.gate.definition().has_own_sessions() && !is_stateless;
        let name = match head.get(headers::SESSION).filter(|_| has_ids) {
            Some(id) => SessionName::Issued(String::from_utf8_lossy(id.as_bytes()).into()),
            None => {
                let client = head.get(headers::CLIENT).map(|name| sha256(name.as_bytes()));
                SessionName::Implicit { client, is_stateless }
            }
        };
        let credential = match call.caller.first_valid_token() {
            (_, Some(node)) => node.into(),
            (position, None) => {
                sha256(call.tokens.as_slice().get(position).map_or("", |token| token.expose()).as_bytes())
            }
        };
        Self { gate: call.gate.name.clone(), credential, name }
    }
}

impl Sessions {
    /// Fails for an id that names none of the caller's sessions, which tells a client to `initialize` again.
    pub(super) fn find(&self, key: &SessionKey) -> Result<Option<SessionInUse>, Refusal> {
        let found = self.open.lock().get(key).filter(|session| session.is_live()).map(SessionInUse::new);
        if found.is_none() && matches!(key.name, SessionName::Issued(_)) {
            return Err(Refusal::new(Reason::NotFound, "this session has ended, or is not yours")
                .hint("Nothing was run. Send initialize to open another"));
        }
        Ok(found)
    }

    /// As [`Self::find`], but it opens the session of a client that has no id.
    pub(super) fn find_or_open(
        &self,
        call: &CallContext,
        key: SessionKey,
        client: &ClientProfile,
    ) -> Result<SessionInUse, Refusal> {
        self.find(&key)?.map_or_else(|| self.open(call, key, client), Ok)
    }

    /// A session with a new id, for `initialize`. If the same client's last try failed, it gets that session,
    /// whose server may be in the middle of a slow start.
    pub(super) fn issue(
        &self,
        call: &CallContext,
        key: SessionKey,
        client: &ClientProfile,
    ) -> Result<SessionInUse, Refusal> {
        let is_left_over = |session: &&Arc<Session>| {
            (&session.key.gate, &session.key.credential) == (&key.gate, &key.credential)
                && session.issued_id().is_some()
                && session.idle_since().is_some()
                && !session.is_initialized.load(Relaxed)
                && session.is_live()
                && session.profile.is_same_as(client)
        };
        if let Some(session) = self.open.lock().values().find(is_left_over) {
            return Ok(SessionInUse::new(session));
        }
        self.open(call, SessionKey { name: SessionName::Issued(random_id()?), ..key }, client)
    }

    fn open(
        &self,
        call: &CallContext,
        key: SessionKey,
        client: &ClientProfile,
    ) -> Result<SessionInUse, Refusal> {
        let broker = call.gates.broker.clone();
        let authority = broker.calls().session_authority(&call.caller, &call.gate.config)?;
        let mut open = self.open.lock();
        // Another request of the same client may have come first.
        if let Some(session) = open.get(&key).filter(|session| session.is_live()) {
            return Ok(SessionInUse::new(session));
        }
        let limits = if call.gate.definition().has_own_sessions() { OWN_LIMITS } else { SHARED_LIMITS };
        let at_gate =
            open.values().filter(|session| session.key.gate == key.gate && !session.ended.is_cancelled());
        make_room(&Vec::from_iter(at_gate), &call.owner, &limits)?;

        let (outbox, inbox) = queue(call.owner.clone());
        let session = Arc::new(Session {
            number: self.next_number.fetch_add(1, Relaxed),
            profile: client.clone(),
            ended: CancellationToken::new(),
            authority,
            broker,
            outbox,
            backlog: Arc::new(inbox.into()),
            questions: Questions::default(),
            roots: GivenRoots::default(),
            paused: PausedCalls::default(),
            tasks: Tasks::default(),
            log_level: Mutex::default(),
            subscribed: watch::Sender::default(),
            is_initialized: false.into(),
            key: key.clone(),
            owner: call.owner.clone(),
            usage: Mutex::new((0, Instant::now())),
        });
        let in_use = SessionInUse::new(&session);
        open.insert(key, session.clone());
        let open = self.open.clone();
        tokio::spawn(async move {
            session.wait_for_end().await;
            let mut open = open.lock();
            if open.get(&session.key).is_some_and(|now| Arc::ptr_eq(now, &session)) {
                open.remove(&session.key);
            }
        });
        Ok(in_use)
    }
}

impl Session {
    pub(super) fn issued_id(&self) -> Option<&str> {
        match &self.key.name {
            SessionName::Issued(id) => Some(id),
            SessionName::Implicit { .. } => None,
        }
    }

    /// Its id, once `initialize` has succeeded.
    pub(super) fn id_to_give(&self) -> Option<&str> {
        self.issued_id().filter(|_| self.is_initialized.load(Relaxed))
    }

    fn is_live(&self) -> bool {
        !self.ended.is_cancelled() && self.authority.check().is_ok()
    }

    fn idle_since(&self) -> Option<Instant> {
        let (users, since) = *self.usage.lock();
        (users == 0).then_some(since)
    }

    async fn wait_for_end(&self) {
        let idle = async {
            let left =
                || IDLE_TIMEOUT.saturating_sub(self.idle_since().map_or(Duration::ZERO, |at| at.elapsed()));
            while !left().is_zero() {
                tokio::time::sleep(left()).await;
            }
        };
        tokio::select! {
            () = self.ended.cancelled() => {}
            _ = self.authority.ended() => {}
            () = idle => {}
        }
        self.ended.cancel();
    }
}

impl SessionInUse {
    fn new(session: &Arc<Session>) -> Self {
        session.usage.lock().0 += 1;
        Self(session.clone())
    }
}

impl Deref for SessionInUse {
    type Target = Arc<Session>;

    fn deref(&self) -> &Arc<Session> {
        &self.0
    }
}

impl Drop for SessionInUse {
    fn drop(&mut self) {
        let mut usage = self.0.usage.lock();
        *usage = (usage.0.saturating_sub(1), Instant::now());
    }
}

/// At a limit, ends the session that `owner` has left idle for longest. Nobody else's is ever ended for it.
fn make_room(at_gate: &[&Arc<Session>], owner: &Option<String>, limits: &Limits) -> Result<(), Refusal> {
    let own = || at_gate.iter().filter(|session| session.owner == *owner);
    if own().count() < limits.for_each_owner && at_gate.len() < limits.for_the_gate {
        return Ok(());
    }
    let idle =
        own().filter_map(|session| Some((session.idle_since()?, session))).min_by_key(|(since, _)| *since);
    let (_, oldest) = idle.ok_or_else(|| {
        let Limits { for_each_owner, for_the_gate } = limits;
        let detail = format!(
            "this gate is at its limit of {for_each_owner} sessions for one app, or {for_the_gate} in all"
        );
        Refusal::new(Reason::RateLimited, detail).hint("Close a client that is no longer needed")
    })?;
    oldest.ended.cancel();
    Ok(())
}

pub(super) fn random_id() -> Result<String, Refusal> {
    let mut bytes = [0; 16];
    aws_lc_rs::rand::fill(&mut bytes).map_err(Refusal::internal)?;
    Ok(hex::encode(bytes))
}

fn sha256(bytes: &[u8]) -> String {
    hex::encode(digest(&SHA256, bytes))
}

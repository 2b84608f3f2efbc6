//! The access check that every operation passes. The rules are in the policy crate: this applies them, audits
//! refusals, and turns them into S3 errors.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use async_trait::async_trait;
use axum::http::StatusCode;
use lanyard_api::Secret;
use lanyard_broker::Refusal;
use lanyard_broker::calls::OpenCall;
use lanyard_broker::storage::StorageBearer;
use lanyard_policy::Reason;
use lanyard_policy::storage::{
    Access, BucketName, Cleared, ClearedBucket, ClearedKey, ClearedPrefix, Need, Perm,
};
use parking_lot::Mutex;
use s3s::access::{S3Access, S3AccessContext};
use s3s::{S3Error, S3Result, s3_error};
use serde_json::{Map, Value};

use crate::backend::Backend;
use crate::gateway::Gateway;
use crate::unsupported;

/// How often a transfer looks for its token on the outside deny-list, which is never polled more often than this.
const DENY_LIST_INTERVAL: Duration = Duration::from_secs(1);

/// A request can delete 1,000 keys of 1 KiB.
const KEYS_RECORDED: usize = 200;
const PREFIX_BYTES_RECORDED: usize = 1024;

pub(crate) struct Fence;

/// One request's verified token, with the checks that its operation may still need.
pub(crate) struct RequestAuth {
    gateway: Gateway,
    bearer: StorageBearer,
    /// Its method and path, for the audit trail.
    request: String,
    was_checked: AtomicBool,
    line: OpenCall,
    /// What its line says of its arguments so far.
    arguments: Mutex<Map<String, Value>>,
}

#[async_trait]
impl S3Access for Fence {
    async fn check(&self, context: &mut S3AccessContext<'_>) -> S3Result {
        let auth = context
            .extensions_mut()
            .get::<Arc<RequestAuth>>()
            .cloned()
            .ok_or_else(|| s3_error!(AccessDenied))?;
        auth.was_checked.store(true, Relaxed);
        let (operation, path) = (context.s3_op().name(), context.s3_path());
        let (bucket, key) = (path.get_bucket_name(), path.get_object_key());
        let mutating = !["Get", "Head", "List"].iter().any(|verb| operation.starts_with(verb));
        auth.line.set_tool(operation, mutating);
        auth.record_arguments(
            [("bucket", bucket), ("key", key)]
                .into_iter()
                .filter_map(|(name, value)| Some((name, value?.into()))),
            false,
        );
        if auth.bearer.rights().asks_if_folder_is_object(operation, bucket, key) {
            auth.gateway.broker().calls().permit_storage(&auth.line, &auth.bearer, mutating);
            return Err(s3_error!(NoSuchKey));
        }
        let cleared = auth.clear(operation, bucket, key).map_err(|reason| {
            let path: Vec<_> = bucket.into_iter().chain(key).collect();
            auth.refuse(reason, &format!("{operation} {}", path.join("/")))
        })?;
        if !unsupported::query_fits_operation(operation, context.uri()) {
            return Err(auth.refuse_unknown_operation());
        }
        unsupported::check_options(context.uri(), context.headers())?;
        unsupported::check_size(operation, context.headers())?;
        auth.gateway.broker().calls().permit_storage(&auth.line, &auth.bearer, mutating);
        context.extensions_mut().insert(cleared);
        Ok(())
    }
}

impl RequestAuth {
    pub(crate) fn new(gateway: Gateway, token: &Secret, request: String, line: OpenCall) -> S3Result<Self> {
        let bearer = gateway
            .broker()
            .storage()
            .authenticate_storage(token, &request)
            .inspect_err(|refusal| line.refuse(refusal))
            .map_err(|refusal| error(refusal.reason))?;
        gateway.broker().calls().attribute_storage(&line, &bearer);
        let auth = Self {
            gateway,
            bearer,
            request,
            was_checked: AtomicBool::new(false),
            line,
            arguments: Mutex::default(),
        };
        auth.check_deny_list(false).map_err(|reason| auth.refuse_request(reason))?;
        Ok(auth)
    }

    /// False if s3s could not tell which operation the request is.
    pub(crate) fn was_checked(&self) -> bool {
        self.was_checked.load(Relaxed)
    }

    /// The bucket of a fenced token.
    pub(crate) fn fenced_bucket(&self) -> Option<&BucketName> {
        match &self.bearer.rights().access {
            Access::Fenced(bucket) => Some(bucket),
            Access::Owner => None,
        }
    }

    pub(crate) fn backend(&self) -> Arc<dyn Backend> {
        self.gateway.backend()
    }

    /// The source of a copy is judged as if it were being fetched.
    pub(crate) fn clear_source(&self, bucket: &str, key: &str) -> S3Result<ClearedKey> {
        self.record_arguments([("source", format!("{bucket}/{key}").into())], false);
        self.clear_key("GetObject", bucket, key)
            .map_err(|reason| self.refuse(reason, &format!("a copy from {bucket}/{key}")))
    }

    /// Checks each key separately. All refusals share one audit event.
    pub(crate) fn clear_deletions(&self, bucket: &ClearedBucket, keys: &[String]) -> Vec<Option<ClearedKey>> {
        let bucket = bucket.name().as_str();
        self.record_arguments(
            [("keys", keys.iter().take(KEYS_RECORDED).cloned().collect())],
            keys.len() > KEYS_RECORDED,
        );
        let verdicts: Vec<_> = keys.iter().map(|key| self.clear_key("DeleteObject", bucket, key)).collect();
        let mut refused =
            keys.iter().zip(&verdicts).filter_map(|(key, verdict)| Some((key, verdict.as_ref().err()?)));
        if let Some((key, reason)) = refused.next() {
            let others = match refused.count() {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            // The others are deleted, so the request as a whole is not refused.
            self.audit_refusal(*reason, &format!("DeleteObjects {bucket}/{key}{others}"));
        }
        verdicts.into_iter().map(Result::ok).collect()
    }

    pub(crate) fn clear_prefix(&self, bucket: &ClearedBucket, prefix: &str) -> S3Result<ClearedPrefix> {
        let bucket = bucket.name().as_str();
        self.record_arguments(
            [("prefix", prefix.get(..prefix.floor_char_boundary(PREFIX_BYTES_RECORDED)).into())],
            prefix.len() > PREFIX_BYTES_RECORDED,
        );
        let cleared = self.bearer.rights().clear_prefix(bucket, prefix);
        cleared.map_err(|reason| self.refuse(reason, &format!("a listing of {bucket}/{prefix}")))
    }

    /// Checked at the end of a body, before its last bytes are passed on, so that no write completes after its token
    /// ended.
    pub(crate) fn may_still_write(&self) -> S3Result {
        let still_live = self.gateway.broker().storage().storage_standing(&self.bearer);
        still_live.and_then(|()| self.check_deny_list(true)).map_err(|reason| self.refuse_request(reason))
    }

    /// Resolves once the token is revoked, expires, or appears on the outside deny-list.
    pub(crate) async fn token_ended(&self) -> Reason {
        let denied_outside = async {
            loop {
                tokio::time::sleep(DENY_LIST_INTERVAL).await;
                if let Err(reason) = self.check_deny_list(false) {
                    return reason;
                }
            }
        };
        let storage = self.gateway.broker().storage();
        tokio::select! {
            reason = storage.ended(&self.bearer) => reason,
            reason = denied_outside => reason,
        }
    }

    /// Audits the refusal of the whole request.
    pub(crate) fn refuse_request(&self, reason: Reason) -> S3Error {
        let refusal = self.audit_refusal(reason, &self.request);
        // An ending that comes after the fence has let it through cuts it off.
        self.line.refuse(&refusal);
        self.line.break_off(Some(&refusal));
        error(reason)
    }

    pub(crate) fn refuse_unknown_operation(&self) -> S3Error {
        match self.fenced_bucket() {
            Some(_) => self.refuse_request(Reason::OperationClosed),
            None => s3_error!(NotImplemented, "This gateway does not offer this operation."),
        }
    }

    fn clear(&self, operation: &str, bucket: Option<&str>, key: Option<&str>) -> Result<Cleared, Reason> {
        let cleared = self.bearer.rights().clear(operation, bucket, key)?;
        self.check_deny_list(Need::of(operation) == Need::Perm(Perm::Write))?;
        Ok(cleared)
    }

    fn clear_key(&self, operation: &str, bucket: &str, key: &str) -> Result<ClearedKey, Reason> {
        match self.clear(operation, Some(bucket), Some(key))? {
            Cleared::Key(key) => Ok(key),
            Cleared::User(_) | Cleared::Bucket(_) => Err(Reason::Internal),
        }
    }

    /// While the outside deny-list is unreachable, writes are refused and reads go on.
    fn check_deny_list(&self, is_write: bool) -> Result<(), Reason> {
        if self.gateway.is_denied_outside(self.bearer.claims()) {
            return Err(Reason::TokenRevoked);
        }
        if is_write && self.gateway.is_in_doubt(self.bearer.claims()) {
            return Err(Reason::DenyListUnreachable);
        }
        Ok(())
    }

    fn refuse(&self, reason: Reason, request: &str) -> S3Error {
        self.audit_refusal(reason, request);
        self.line.refuse_unsent(reason);
        error(reason)
    }

    fn audit_refusal(&self, reason: Reason, request: &str) -> Refusal {
        self.gateway.broker().storage().refuse_storage(&self.bearer, reason, request)
    }

    /// Adds to the arguments on the request's line. `is_cut` says that these are not whole.
    fn record_arguments<'a>(&self, added: impl IntoIterator<Item = (&'a str, Value)>, is_cut: bool) {
        let (mut arguments, mut cut) = (self.arguments.lock(), Vec::new());
        for (name, value) in added {
            arguments.insert(name.into(), value);
            cut.extend(is_cut.then(|| format!("/arguments/{name}")));
        }
        self.gateway.broker().calls().set_storage_arguments(&self.line, &arguments, cut);
    }
}

/// The one place where a reason becomes an S3 error. Only the audit trail tells the reasons apart.
fn error(reason: Reason) -> S3Error {
    if reason == Reason::Internal {
        return s3_error!(InternalError);
    }
    if !reason.is_unauthenticated() {
        return s3_error!(AccessDenied, "Access denied. Lanyard's audit trail has the reason.");
    }
    let mut error = s3_error!(
        InvalidToken,
        "The token is missing, invalid or no longer live. Send a storage token as the access key JWT:<token>."
    );
    error.set_status_code(StatusCode::FORBIDDEN);
    error
}

//! Making a storage token, and setting the gateway's bucket and deny-list.

use lanyard_api::{DenyListFeed, NewStorageToken, NewUpstream, Secret, UpstreamBucket};
use lanyard_policy::storage::Perm;
use serde::Deserialize;
use tauri::State;
use ts_rs::TS;

use super::webhooks::parse_headers;
use super::{BrokersState, CommandResult};
use crate::command_error::{CommandError, FormField};
use crate::secret_holder::{HeldSecret, SecretHolder};
use crate::snippet::{S3Access, SecretPurpose};

#[derive(Deserialize, TS)]
pub(crate) struct StorageTokenForm {
    /// Null for the buckets of `user`.
    app_id: Option<String>,
    user: String,
    /// Null for an owner token.
    bucket: Option<String>,
    perms: Vec<Perm>,
    ttl: i64,
}

#[tauri::command]
pub(crate) async fn create_storage_token(
    brokers: BrokersState<'_>,
    secret_holder: State<'_, SecretHolder>,
    form: StorageTokenForm,
) -> CommandResult<HeldSecret> {
    let StorageTokenForm { app_id, user, bucket, perms, ttl } = form;
    let user = app_id.is_none().then(|| user.trim().parse()).transpose();
    let user = user.map_err(|error| FormField::Name.error(format!("the user's name {error}")))?;
    let bucket = bucket.map(|bucket| bucket.trim().parse()).transpose();
    let bucket = bucket.map_err(|error| FormField::Bucket.error(error))?;
    perms.first().ok_or_else(|| FormField::Scopes.error("tick at least one"))?;

    let owner = Some(bucket.is_none());
    let new =
        NewStorageToken { bucket, perms: Some(perms), ttl: Some(ttl), label: None, user, app_id, owner };
    let ca_pem = brokers.tls().await?.ca_pem;
    let made = brokers.admin().await?.create_storage_token(&new).await?;
    let access = made.endpoint.map(|endpoint| S3Access {
        endpoint,
        ca_pem,
        bucket: made.reach.bucket,
        perms: made.perms,
    });
    Ok(secret_holder.hold(Some(made.jti), SecretPurpose::Storage(access), made.token).await)
}

#[tauri::command]
pub(crate) async fn set_upstream(
    brokers: BrokersState<'_>,
    place: UpstreamBucket,
    access_key_id: Secret,
    secret_access_key: Secret,
    session_token: Secret,
) -> CommandResult<()> {
    let session_token = Some(session_token).filter(|token| !token.expose().trim().is_empty());
    let new = NewUpstream { place, access_key_id, secret_access_key, session_token };
    let fields = [
        ("endpoint", FormField::Url, "the endpoint"),
        ("bucket", FormField::Bucket, "the bucket"),
        ("region", FormField::Name, "the region"),
        ("access_key_id", FormField::ClientId, "the key id"),
        ("secret_access_key", FormField::Secret, "the key"),
        ("session_token", FormField::Value, "the session token"),
    ];
    brokers.admin().await?.set_upstream(&new).await.map_err(|error| CommandError::in_form(error, &fields))?;
    Ok(())
}

/// `headers` has one `Name: value` on each line. With none, the stored ones are kept if the URL is the same.
#[tauri::command]
pub(crate) async fn set_deny_list(
    brokers: BrokersState<'_>,
    endpoint: String,
    refresh_seconds: u32,
    headers: Secret,
) -> CommandResult<()> {
    let headers = Some(parse_headers(&headers)?).filter(|headers| !headers.is_empty());
    let feed = DenyListFeed { endpoint, refresh_seconds: Some(refresh_seconds), headers };
    let fields = [
        ("endpoint", FormField::Url, "the URL"),
        ("refresh_seconds", FormField::Timeout, "the seconds"),
        ("headers", FormField::Headers, "the headers"),
    ];
    brokers
        .admin()
        .await?
        .set_deny_list(&feed)
        .await
        .map_err(|error| CommandError::in_form(error, &fields))?;
    Ok(())
}

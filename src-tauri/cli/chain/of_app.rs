//! The credentials of one app, for `lanyard chain --app`.
//!
//! A grant or an approval hangs under whoever gave it, so the broker's filter by app does not find it.

use std::collections::HashSet;

use lanyard_api::{Credential, CredentialFilter, CredentialKind};
use lanyard_client::{Admin, Error};

/// All that `filter` finds under its app, and then what was granted to any of that and delegated from there.
pub(super) async fn with_grants(admin: &Admin, filter: CredentialFilter) -> Result<Vec<Credential>, Error> {
    let mut own = admin.all_credentials(filter.clone()).await?;
    let anywhere = |kind| CredentialFilter { kind: Some(kind), app_id: None, ..filter.clone() };

    // Every release knows the kind `approval`, and lists any grants under it.
    let mut granted = admin.all_credentials(anywhere(CredentialKind::Approval)).await?;
    let holders: HashSet<_> = own.iter().map(|node| &node.id).collect();
    granted.retain(|node| node.granted_to.as_ref().is_some_and(|holder| holders.contains(holder)));
    if granted.is_empty() {
        return Ok(own);
    }

    let mut ids: HashSet<_> = granted.iter().map(|node| node.id.clone()).collect();
    for delegate in admin.all_credentials(anywhere(CredentialKind::Delegate)).await? {
        if delegate.parent_id.as_ref().is_some_and(|parent| ids.contains(parent)) {
            ids.insert(delegate.id.clone());
            granted.push(delegate);
        }
    }
    own.retain(|node| !ids.contains(&node.id));
    own.append(&mut granted);
    Ok(own)
}

//! Finds people for other commands. It reads the tree, which every role can, and which still has those who were removed.

use lanyard_api::{Credential, CredentialFilter, CredentialKind, OWNER_NAME, Person};
use lanyard_client::Admin;

use crate::error::CliError;
use crate::terminal::eprint_line;

/// Who is signed in. None for the owner, and if the broker does not say: this only ever chooses wording or a default.
pub(crate) async fn signed_in(admin: &Admin) -> Option<Person> {
    admin.info().await.ok()?.person
}

/// Whether the broker has people. Tables name them only then.
pub(crate) async fn is_shared(admin: &Admin) -> bool {
    let first = admin.list_credentials(CredentialFilter { limit: Some(1), ..only_people() }).await;
    first.is_ok_and(|page| page.credentials.iter().any(|node| node.exact_kind() == CredentialKind::Person))
}

/// The id for an optional `--person`. Of several who have had the name, it is the last.
pub(crate) async fn find_id(admin: &Admin, wanted: Option<&str>) -> Result<Option<String>, CliError> {
    let Some(wanted) = wanted else { return Ok(None) };
    let people = all(admin).await?;
    let named = people.into_iter().filter(|node| node.name.eq_ignore_ascii_case(wanted));
    match named.max_by_key(|node| node.created_at) {
        Some(person) => Ok(Some(person.id)),
        // Events and calls outlast their people, so an id that is no longer known is still used as given.
        None if wanted.starts_with("person-") => Ok(Some(wanted.into())),
        None => {
            Err(CliError::Failed("nobody that you can see has that name. `lanyard chain` shows them".into()))
        }
    }
}

/// `wanted` as the audit trail spells it. A misspelt name would match nothing and read as good news, so it is warned of.
pub(crate) async fn actor_name(admin: &Admin, wanted: String) -> Result<String, CliError> {
    let mut names = all(admin).await?.into_iter().map(|node| node.name).chain([OWNER_NAME.into()]);
    Ok(names.find(|name| name.eq_ignore_ascii_case(&wanted)).unwrap_or_else(|| {
        if !wanted.starts_with("app-") {
            eprint_line(format_args!(
                "warning: nobody that you can see has that name now. The owner's is {OWNER_NAME}"
            ));
        }
        wanted
    }))
}

async fn all(admin: &Admin) -> Result<Vec<Credential>, CliError> {
    match admin.all_credentials(only_people()).await {
        // An older broker refuses a kind that it does not know.
        Err(error) if error.status() == Some(400) || error.is_unsupported() => {
            Err(CliError::Failed("this broker is too old to have people. Use a newer Lanyard broker".into()))
        }
        found => Ok(found?),
    }
}

fn only_people() -> CredentialFilter {
    CredentialFilter { kind: Some(CredentialKind::Person), ..Default::default() }
}

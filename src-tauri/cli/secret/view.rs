//! `lanyard secret list`, `show` and `presets`.

use lanyard_api::{Credential, SecretCredentials, StoredSecret, Time};
use serde_json::json;

use super::{find, wording};
use crate::admin;
use crate::error::CliError;
use crate::output::{comma_list, print_facts, print_json, print_table};
use crate::terminal::print_line;
use crate::time::format_duration;

pub(super) async fn list(json: bool) -> Result<(), CliError> {
    let mut list = admin::connect().await?.secrets().await?;
    if json {
        return Ok(print_json(json!(list))?);
    }
    list.secrets
        .sort_by_key(|secret| (secret.attention.is_none(), secret.attention.and_then(|it| it.known())));
    let row = |secret: &StoredSecret| {
        let [updated, used, expires] =
            [Some(secret.updated_at), secret.last_used_at, secret.expires_at].map(time);
        [secret.name.clone(), wording::state(secret), updated, used, expires, comma_list(&secret.used_by)]
    };
    Ok(print_table(
        ["NAME", "STATE", "UPDATED", "LAST USED", "EXPIRES", "USED BY"],
        list.secrets.iter().map(row),
        "No secrets are stored. Add one with `lanyard secret set`.",
    )?)
}

pub(super) async fn show(name: &str, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let missing = || CliError::Failed("no secret has this name. `lanyard secret list` shows them".into());
    let secret = find(&admin, name).await?.ok_or_else(missing)?;
    let holders = admin.secret_credentials(name).await?;
    if json {
        return Ok(print_json(json!({ "secret": secret, "credentials": holders }))?);
    }
    let mut rows = vec![("Name", secret.name.clone()), ("State", wording::state(&secret))];
    rows.extend(wording::problem(&secret).map(|(problem, _)| ("Problem", problem)));
    rows.extend(secret.warnings.iter().map(|warning| ("Warning", warning.clone())));
    rows.extend(secret.note.clone().map(|note| ("Note", note)));
    rows.extend([
        ("Updated", time(Some(secret.updated_at))),
        ("Last used", time(secret.last_used_at)),
        ("Expires", time(secret.expires_at)),
        ("Releasable", if secret.releasable { "yes" } else { "no" }.into()),
    ]);
    if let Some(command) = &secret.command {
        rows.push(("Command", json!(command.words).to_string()));
        rows.push(("Refresh", format_duration(command.refresh_seconds.into())));
        rows.push(("Inherits", comma_list(&command.inherit)));
    }
    rows.extend(
        secret
            .previous
            .iter()
            .map(|previous| ("Value before", format!("kept until {}", previous.kept_until))),
    );
    rows.extend(secret.places.iter().map(|place| ("Goes to", wording::place(place))));
    rows.extend([
        ("Probed by", comma_list(&secret.probed_by)),
        ("Calls", format!("lanyard calls --secret {name}")),
    ]);
    rows.extend(outside_the_list(&holders).map(|text| ("Also usable by", text)));
    print_facts(rows)?;
    print_line("")?;
    let row = |node: &Credential| {
        [node.id.clone(), node.kind.to_string(), node.name.clone(), time(node.expires_at)]
    };
    Ok(print_table(
        ["CAN USE IT", "KIND", "NAME", "EXPIRES"],
        holders.credentials.iter().map(row),
        "No live credential can cause it to be used.",
    )?)
}

pub(super) async fn presets(json: bool) -> Result<(), CliError> {
    let list = admin::connect().await?.secret_command_presets().await?;
    if json {
        return Ok(print_json(json!(list))?);
    }
    let rows = list.presets.into_iter().map(|preset| [preset.title, preset.words.join(" "), preset.hint]);
    Ok(print_table(["FOR", "COMMAND", "NEEDS"], rows, "This broker has no presets.")?)
}

fn outside_the_list(holders: &SecretCredentials) -> impl Iterator<Item = String> {
    let unlisted = holders.total.saturating_sub(holders.credentials.len() as u64);
    let issuers = holders.issuers.iter().map(|issuer| format!("tokens of the issuer {issuer}"));
    let gates =
        holders.unprotected_gates.iter().map(|gate| format!("anyone, at the unprotected gate {gate}"));
    issuers.chain(gates).chain((unlisted > 0).then(|| format!("{unlisted} credentials that are not listed")))
}

fn time(at: Option<Time>) -> String {
    at.map_or_else(|| "-".into(), |at| at.whole_second().to_string())
}

//! Gates, and the identity providers that they trust.

use lanyard_api::{
    GateDefinition, GateHealth, GateRemoval, GateStatus, GateTool, IssuerDefinition, IssuerHealth,
    NO_VERSION, Secret, SecretUserKind, SecretValue, StoredSecret,
};
use lanyard_client::{Admin, Error, presets};
use lanyard_connect::{NameUse, seal_keys};
use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{BrokersState, CommandResult, check_name, if_supported};
use crate::command_error::{CommandError, FormField};

const GATE_FIELDS: &[(&str, FormField, &str)] = &[
    ("command", FormField::Command, "the command"),
    ("cwd", FormField::Folder, "the folder"),
    ("env", FormField::Settings, "a variable"),
    ("headers", FormField::Settings, "a header"),
    ("url", FormField::Url, "the URL"),
    ("read_only", FormField::Routes, "each route"),
    ("token_argument", FormField::TokenArgument, "its name"),
    ("token_routes", FormField::TokenRoutes, "each route"),
    ("placeholders", FormField::Placeholders, "each name"),
    ("token_value", FormField::Value, "it"),
    ("timeout", FormField::Timeout, "it"),
    ("calls_per_minute", FormField::Rate, "it"),
    ("probe", FormField::Probe, "the probe"),
    ("folders", FormField::Folders, "each folder"),
    ("inherit", FormField::Inherit, "each name"),
    ("oauth: client_id", FormField::ClientId, "it"),
    ("oauth: redirect_uri", FormField::RedirectUri, "it"),
    ("oauth", FormField::Secret, "it"),
];
const ISSUER_FIELDS: &[(&str, FormField, &str)] = &[
    ("jwks_url", FormField::Value, "this"),
    ("public_key_pem", FormField::Value, "this"),
    ("subjects", FormField::Subjects, "there"),
    ("edit_claim", FormField::Claim, "this"),
];

#[derive(Serialize, TS)]
pub(crate) struct Presets {
    flareinspect_mcp: GateDefinition,
    flareinspect_http: GateDefinition,
}

#[derive(Deserialize, TS)]
pub(crate) struct GateForm {
    name: String,
    /// What the form started from. Null for a new gate.
    shown: Option<ShownVersion>,
    /// With its keys as they were typed.
    definition: GateDefinition,
    /// The places of values that look like settings, and that the person wants sealed all the same.
    also_secret: Vec<String>,
    /// Values for the secrets that it names and the vault lacks.
    #[ts(type = "[string, string][]")]
    supplied: Vec<(String, Secret)>,
}

#[derive(Deserialize, TS)]
pub(crate) struct ShownVersion {
    /// Null from an older broker.
    version: Option<String>,
}

#[derive(Serialize, TS)]
pub(crate) struct SavedGate {
    gate: GateStatus,
    /// Why one of its secrets was not stored after it.
    secret_error: Option<String>,
}

#[derive(Deserialize, TS)]
pub(crate) struct IssuerForm {
    name: String,
    /// What the form started from. Null for a new provider.
    shown: Option<ShownVersion>,
    gates: Vec<String>,
    jwks_url: Option<String>,
    public_key_pem: Option<String>,
    issuer: Option<String>,
    audience: Option<String>,
    /// Null leaves them out of the request, so that an older broker can still be used.
    subjects: Option<Vec<String>>,
    edit_claim: Option<String>,
}

#[tauri::command]
pub(crate) async fn gate_presets() -> CommandResult<Presets> {
    Ok(Presets {
        flareinspect_mcp: presets::flareinspect_mcp(String::new()),
        flareinspect_http: presets::flareinspect_http(presets::DASHBOARD_URL.into()),
    })
}

/// The fields of a definition that the broker understands. The form offers no other.
#[tauri::command]
pub(crate) async fn gate_fields(brokers: BrokersState<'_>) -> CommandResult<Vec<String>> {
    let understood = brokers.admin().await?.client().restrictions().await?.restrictions;
    Ok(understood.iter().filter_map(|name| Some(name.strip_prefix("GateDefinition.")?.into())).collect())
}

/// For each definition, the places of the values that look like keys and are not in the vault.
#[tauri::command]
pub(crate) async fn exposed_keys(definitions: Vec<GateDefinition>) -> CommandResult<Vec<Vec<String>>> {
    Ok(definitions.iter().map(lanyard_connect::exposed_keys).collect())
}

/// Saves a definition as it is.
#[tauri::command]
pub(crate) async fn save_gate(
    brokers: BrokersState<'_>,
    name: Gate,
    definition: GateDefinition,
    version: Option<String>,
) -> CommandResult<()> {
    brokers.admin().await?.if_version(version).save_gate(&name, &definition).await?;
    Ok(())
}

/// Saves a gate, and moves its keys into the vault. A key that was typed over the gate's own replaces it.
#[tauri::command]
pub(crate) async fn save_gate_form(brokers: BrokersState<'_>, form: GateForm) -> CommandResult<SavedGate> {
    let GateForm { name, shown, definition: typed, also_secret, mut supplied } = form;
    let name: Gate = name.parse().map_err(|error| FormField::Name.error(error))?;
    let admin = brokers.admin().await?;
    let stored = admin.secrets().await?.secrets;
    let find = |name: &str| stored.iter().find(|secret| secret.name == name);
    supplied.retain(|(name, _)| find(name).is_none());
    let before =
        admin.gates().await?.gates.into_iter().find(|gate| gate.name == name).map(|gate| gate.definition);
    let seal = |may_replace: bool| {
        let name_use = |secret: &str| match find(secret) {
            Some(secret) if may_replace && is_only_for(secret, &name) => NameUse::Replaceable,
            Some(_) => NameUse::Taken,
            None => NameUse::Free,
        };
        let mut definition = typed.clone();
        let keys = seal_keys(&name, &mut definition, &also_secret, before.as_ref(), name_use);
        (definition, keys)
    };
    let (definition, keys) = seal(true);
    let replaced = keys.iter().filter(|(name, _)| find(name).is_some()).count();
    // An old key must not reach a new server, so until it is replaced the gate refers to secrets that do not exist.
    let is_moved = before.as_ref().is_none_or(|before| !is_same_server(before, &definition));
    let interim = (replaced > 0 && is_moved).then(|| seal(false).0);

    // The gate goes first, so that a form that is refused stores no secret.
    let mut gate =
        save_from_form(&admin, &name, interim.as_ref().unwrap_or(&definition), expected_version(shown))
            .await?;
    for (name, value) in supplied.into_iter().chain(keys) {
        // Of two new keys, the first would be tried together with the old second one.
        let probe = replaced == 1 && find(&name).is_some_and(|secret| secret.status.is_some());
        if let Err(error) = admin.save_secret(&name, SecretValue { probe, ..value.into() }).await {
            let secret_error = Some(format!("the gate is saved, but its secret {name} is not: {error}"));
            return Ok(SavedGate { gate, secret_error });
        }
    }
    if interim.is_some() {
        gate = save_from_form(&admin, &name, &definition, gate.version).await?;
    }
    Ok(SavedGate { gate, secret_error: None })
}

async fn save_from_form(
    admin: &Admin,
    name: &Gate,
    definition: &GateDefinition,
    version: Option<String>,
) -> CommandResult<GateStatus> {
    let saved = admin.if_version(version).save_gate(name, definition).await;
    saved.map_err(|error| CommandError::in_form(error, GATE_FIELDS))
}

/// A releasable secret may be in any program's .env file.
fn is_only_for(secret: &StoredSecret, gate: &Gate) -> bool {
    !secret.releasable
        && secret.used_by.iter().all(|user| user == gate.as_str())
        && secret.places.iter().all(|place| place.kind == SecretUserKind::Gate)
}

/// A local server may be told its upstream by a variable.
fn is_same_server(a: &GateDefinition, b: &GateDefinition) -> bool {
    (&a.url, &a.command, &a.cwd, &a.env) == (&b.url, &b.command, &b.cwd, &b.env)
}

#[tauri::command]
pub(crate) async fn preview_gate_removal(
    brokers: BrokersState<'_>,
    name: Gate,
) -> CommandResult<Option<GateRemoval>> {
    if_supported(brokers.admin().await?.preview_gate_removal(&name).await)
}

/// Only a change of state is pushed. A newer error in the same state has to be asked for.
#[tauri::command]
pub(crate) async fn gate_healths(brokers: BrokersState<'_>) -> CommandResult<Vec<(Gate, GateHealth)>> {
    let gates = brokers.admin().await?.gates().await?.gates;
    Ok(gates.into_iter().map(|gate| (gate.name, gate.health)).collect())
}

#[tauri::command]
pub(crate) async fn gate_tools(brokers: BrokersState<'_>, name: Gate) -> CommandResult<Vec<GateTool>> {
    match brokers.admin().await?.gate_tools(&name).await {
        Ok(listed) => Ok(listed.tools),
        // Its hint is written for an agent.
        Err(Error::Refused(problem)) => Err(CommandError::new(problem.detail)),
        Err(error) => Err(error.into()),
    }
}

#[tauri::command]
pub(crate) async fn save_issuer(brokers: BrokersState<'_>, form: IssuerForm) -> CommandResult<()> {
    let IssuerForm { name, shown, gates, jwks_url, public_key_pem, issuer, audience, subjects, edit_claim } =
        form;
    check_name(&name)?;
    gates.first().ok_or_else(|| FormField::Gate.error("name at least one gate"))?;
    let gates = gates.iter().map(|gate| gate.parse().map_err(|error| FormField::Gate.error(error)));
    let gates = gates.collect::<CommandResult<_>>()?;
    let definition =
        IssuerDefinition { public_key_pem, jwks_url, gates, issuer, audience, subjects, edit_claim };
    let saved =
        brokers.admin().await?.if_version(expected_version(shown)).save_issuer(&name, &definition).await;
    saved.map_err(|error| CommandError::in_form(error, ISSUER_FIELDS))?;
    Ok(())
}

/// Null if the broker is too old to say.
#[tauri::command]
pub(crate) async fn issuer_health(
    brokers: BrokersState<'_>,
    name: String,
) -> CommandResult<Option<IssuerHealth>> {
    check_name(&name)?;
    if_supported(brokers.admin().await?.issuer_health(&name).await)
}

fn expected_version(shown: Option<ShownVersion>) -> Option<String> {
    shown.map_or_else(|| Some(NO_VERSION.into()), |shown| shown.version)
}

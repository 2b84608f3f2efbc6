//! Turning servers from a config file or a pasted snippet into gates, with their keys in the vault.
//!
//! An entry is swapped for a gate only if that keeps its meaning. Otherwise it is left alone, with the reason.

mod client_fields;
mod command_keys;
mod copies;
mod env_file;
mod fields;
mod keys;
mod local;
mod placeholder;
mod remote;
mod secrets;
mod server;
mod snippet;
mod source;
#[cfg(test)]
mod tests;
mod variables;

use std::collections::BTreeMap;

use lanyard_api::{GateDefinition, GateKind};
use lanyard_client::Admin;
use lanyard_policy::Gate;

pub(crate) use self::command_keys::keys_in_word;
pub(crate) use self::copies::plain_copies;
pub use self::env_file::{EnvFile, EnvVariable, parse_env_file};
pub(crate) use self::keys::{is_setting, looks_random, split_key};
pub(crate) use self::server::ServerImport;
pub use self::source::ServerSource;
use self::source::SourceEntry;
use crate::config::ClientConfig;
use crate::file::blocking;
use crate::plan::{AppChange, ConnectPlan, free_name};
use crate::{Connector, Error, FoundServer, ImportChoice};

/// The name of the missing value that is a project's folder, or a folder that holds projects.
pub const PROJECT_FOLDER: &str = "workspaceFolder";

/// Why a server cannot be imported. It quotes no value.
type Obstacle = String;

/// What is set for every server of an import.
#[derive(Clone, Copy, Debug, Default)]
pub struct ImportOptions {
    /// The `ask` of each new gate.
    pub ask: bool,
    /// The `keep_requests` of each new gate.
    pub keep_requests: Option<u32>,
    /// Swaps each entry without first starting its server.
    pub skip_trial: bool,
}

/// The existing gates and secrets. An import replaces none of them.
pub(crate) struct TakenNames {
    gates: BTreeMap<String, GateDefinition>,
    secrets: Vec<String>,
}

impl Connector {
    /// The servers in `source` that are not behind a gate yet.
    pub async fn servers(&self, source: &ServerSource) -> Result<Vec<FoundServer>, Error> {
        let (connector, source) = (self.clone(), source.clone());
        blocking(move || source.read(&connector)?.0.iter().map(examine).collect()).await
    }

    /// Plans importing the servers in `choices`.
    pub async fn plan_import(
        &self,
        admin: &Admin,
        source: &ServerSource,
        choices: &[ImportChoice],
        options: ImportOptions,
    ) -> Result<ConnectPlan, Error> {
        let (taken, understood) = (TakenNames::fetch(admin).await?, admin.client().restrictions().await?);
        let (connector, source, choices) = (self.clone(), source.clone(), choices.to_vec());
        let (imports, files) = blocking(move || {
            let (entries, mut files) = source.read(&connector)?;
            if let Some(files) = files.as_ref().filter(|_| entries.is_empty()) {
                return Err(nothing_left_in(&files.config));
            }
            let mut imports = convert(&entries, choices, taken)?;
            for import in &mut imports {
                import.fit(&understood);
                (import.definition.ask, import.definition.keep_requests) =
                    (options.ask, options.keep_requests);
                import.is_tried &= !options.skip_trial;
                files.iter_mut().try_for_each(|files| connector.swap(&mut files.config, import))?;
            }
            Ok((imports, files))
        })
        .await?;
        let Some(files) = files else { return Ok(ConnectPlan::without_client(self).importing(imports)) };
        let gates: Vec<_> = imports.iter().map(|import| import.gate.clone()).collect();
        let app = AppChange::granting(admin, files.config.client, files.record.as_ref(), &gates).await?;
        Ok(ConnectPlan::new(self, files, app).importing(imports))
    }

    /// The entry keeps its name, since the client stores tool permissions under that name. It blocks.
    pub(crate) fn swap(&self, config: &mut ClientConfig, import: &ServerImport) -> Result<(), Error> {
        let ServerImport { address, gate, settings, .. } = import;
        config.put(address, self.bridge(gate)?.entry(config.client, &address.name, settings.clone()))
    }
}

impl TakenNames {
    pub(crate) async fn fetch(admin: &Admin) -> Result<Self, Error> {
        let gates =
            admin.gates().await?.gates.into_iter().map(|gate| (gate.name.to_string(), gate.definition));
        Ok(Self {
            gates: gates.collect(),
            secrets: admin.secrets().await?.secrets.into_iter().map(|secret| secret.name).collect(),
        })
    }

    pub(crate) fn check_unchanged(&self, import: &ServerImport) -> Result<(), Error> {
        let gate = import.gate.as_str();
        let is_as_planned =
            if import.exists { self.leads_to_the_same(gate, import) } else { !self.has(gate) };
        if !is_as_planned {
            return Err(Error::Changed(format!("the gate {} or one of its secrets", import.gate)));
        }
        Ok(())
    }

    /// An import's secrets are named `<gate>.<variable>`.
    fn has(&self, gate: &str) -> bool {
        let prefix = format!("{gate}.");
        self.gates.contains_key(gate) || self.secrets.iter().any(|secret| secret.starts_with(&prefix))
    }

    /// Whether `gate` is there already, for the import's URL, and neither has a key but a sign-in.
    fn leads_to_the_same(&self, gate: &str, import: &ServerImport) -> bool {
        let new = &import.definition;
        self.gates.get(gate).is_some_and(|old| {
            old.kind == GateKind::Mcp
                && import.has_only_a_sign_in()
                && (&old.url, &old.headers) == (&new.url, &new.headers)
        })
    }
}

fn examine(entry: &SourceEntry) -> Result<FoundServer, Error> {
    let gate = gate_name(&entry.address.name).parse().map_err(Error::refused)?;
    let import = ServerImport::new(entry, gate, &BTreeMap::new());
    Ok(FoundServer {
        name: entry.label.clone(),
        can_wait: import.as_ref().is_ok_and(|import| import.can_wait),
        obstacle: import.as_ref().err().cloned(),
        missing: import.map(|import| import.missing).unwrap_or_default(),
    })
}

/// The error for a client's config that has no server but gates.
fn nothing_left_in(config: &ClientConfig) -> Error {
    let files =
        Vec::from_iter(config.files().map(|file| file.snapshot.path.display().to_string())).join(" or ");
    Error::Refused(match config.bridges().is_empty() {
        true => format!("there is no server in {files}. Add one to the client first, or make a gate for it"),
        false => format!(
            "no server in {files} is left to import: each is a gate already. To change one, edit its gate"
        ),
    })
}

fn convert(
    entries: &[SourceEntry],
    choices: Vec<ImportChoice>,
    mut taken: TakenNames,
) -> Result<Vec<ServerImport>, Error> {
    let mut imports: Vec<ServerImport> = Vec::new();
    for choice in choices {
        if imports.iter().any(|import| import.server == choice.server) {
            continue;
        }
        let import = convert_one(entries, &choice, &taken).map_err(|why| {
            Error::Refused(format!("the server {:?} cannot be imported: {why}", choice.server))
        })?;
        // With no definition, no later server shares this gate. That one may be for another account.
        taken.gates.insert(import.gate.to_string(), GateDefinition::default());
        imports.push(import);
    }
    if imports.is_empty() {
        return Err(Error::refused(
            "there is no server here that can be imported. A server needs a `command` or a `url`",
        ));
    }
    Ok(imports)
}

fn convert_one(
    entries: &[SourceEntry],
    choice: &ImportChoice,
    taken: &TakenNames,
) -> Result<ServerImport, Obstacle> {
    let entry = entries
        .iter()
        .find(|entry| entry.label == choice.server)
        .ok_or("it is not there, or is a gate already")?;
    let convert = |name: &str| {
        let gate = name.parse::<Gate>().map_err(|error| error.to_string())?;
        ServerImport::new(entry, gate, &choice.values)
    };
    let wanted = choice.gate.as_ref().map_or_else(|| gate_name(&entry.address.name), Gate::to_string);
    let import = convert(&wanted)?;
    if !import.missing.is_empty() && !import.can_wait {
        let names: Vec<_> = import.missing.iter().map(|missing| missing.name.as_str()).collect();
        return Err(format!("it needs a value for {}", names.join(", ")));
    }
    // An earlier import may have left a gate to be signed in, under the first name that was free.
    let can_be_used = |name: &str| entry.origin.client.is_some() && taken.leads_to_the_same(name, &import);
    let name = free_name(&wanted, "-", |name| taken.has(name) && !can_be_used(name));
    if name != wanted && choice.gate.is_some() {
        return Err(format!("a gate or secrets named {wanted} exist. Choose another name"));
    }
    let mut import = convert(&name)?;
    if taken.has(&name) {
        import.exists = true;
        import.secrets.stored.clear();
    }
    Ok(import)
}

/// A valid gate name made from a server's name, short enough for a numeric suffix.
fn gate_name(server: &str) -> String {
    let words =
        server.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    match words.collect::<Vec<_>>().join("-").trim_start_matches(['_', '-']) {
        "" => "server".into(),
        name => format!("{name:.56}"),
    }
}

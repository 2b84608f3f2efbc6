//! Turning servers from a config file or a pasted snippet into gates, with their keys in the vault.

mod copies;
mod keys;
mod server;
mod snippet;

use std::collections::BTreeSet;

use lanyard_api::Secret;
use lanyard_client::Admin;
use lanyard_policy::Gate;

pub(crate) use self::copies::plain_copies;
pub use self::keys::is_setting;
pub(crate) use self::server::ServerImport;
use crate::bridge_entry::BridgeEntry;
use crate::file::blocking;
use crate::plan::{AppChange, ClientFiles, ConnectPlan, free_name};
use crate::syntax::Servers;
use crate::{Connector, Error, FoundServer, ImportChoice, McpClient};

/// Where the servers to import are read from.
#[derive(Clone, Debug)]
pub enum ServerSource {
    /// The client's config file. Its entries are then swapped for bridges.
    Client(McpClient),
    /// JSON or TOML, as a server's README gives it.
    Snippet(Secret),
}

/// The names of existing gates and secrets. An import replaces none of them.
pub(crate) struct TakenNames {
    gates: BTreeSet<String>,
    secrets: Vec<String>,
}

impl Connector {
    /// The servers in `source` that are not behind a gate yet.
    pub async fn servers(&self, source: &ServerSource) -> Result<Vec<FoundServer>, Error> {
        let (connector, source) = (self.clone(), source.clone());
        blocking(move || connector.read(&source).and_then(|(servers, _)| find_servers(&servers))).await
    }

    /// Plans an import. With no `choices`, it takes every server that can be imported. `ask` is set on each new gate.
    pub async fn plan_import(
        &self,
        admin: &Admin,
        source: &ServerSource,
        choices: &[ImportChoice],
        ask: bool,
    ) -> Result<ConnectPlan, Error> {
        let taken = TakenNames::fetch(admin).await?;
        let (connector, source, choices) = (self.clone(), source.clone(), choices.to_vec());
        let (imports, files) = blocking(move || {
            let (servers, mut files) = connector.read(&source)?;
            let imports = convert(&servers, choices, taken, ask)?;
            if let Some(ClientFiles { config, .. }) = &mut files {
                // Each entry keeps its name, since the client stores tool permissions under that name.
                for import in &imports {
                    let entry = connector.bridge(&import.gate)?.entry(config.client, import.settings.clone());
                    config.put(&import.server, entry)?;
                }
            }
            Ok((imports, files))
        })
        .await?;
        let Some(files) = files else { return Ok(ConnectPlan::without_client(self).importing(imports)) };
        let gates: Vec<_> = imports.iter().map(|import| import.gate.clone()).collect();
        let app = AppChange::granting(admin, files.config.client, files.record.as_ref(), &gates).await?;
        Ok(ConnectPlan::new(self, files, app).importing(imports))
    }

    /// The servers that are not ours already.
    fn read(&self, source: &ServerSource) -> Result<(Servers, Option<ClientFiles>), Error> {
        match source {
            ServerSource::Snippet(text) => Ok((snippet::servers(text.expose())?, None)),
            ServerSource::Client(client) => {
                let files = self.open(*client)?;
                let mut servers = files.config.servers.clone();
                servers.retain(|_, entry| BridgeEntry::read(entry, *client).is_none());
                Ok((servers, Some(files)))
            }
        }
    }
}

impl TakenNames {
    pub(crate) async fn fetch(admin: &Admin) -> Result<Self, Error> {
        Ok(Self {
            gates: admin.gates().await?.gates.iter().map(|gate| gate.name.to_string()).collect(),
            secrets: admin.secrets().await?.secrets.into_iter().map(|secret| secret.name).collect(),
        })
    }

    pub(crate) fn check_still_free(&self, import: &ServerImport) -> Result<(), Error> {
        if self.has(import.gate.as_str()) {
            return Err(Error::Changed(format!("the gate {} or one of its secrets", import.gate)));
        }
        Ok(())
    }

    /// An import's secrets are named `<gate>.<variable>`.
    fn has(&self, gate: &str) -> bool {
        let prefix = format!("{gate}.");
        self.gates.contains(gate) || self.secrets.iter().any(|secret| secret.starts_with(&prefix))
    }
}

fn find_servers(servers: &Servers) -> Result<Vec<FoundServer>, Error> {
    let examine = |(name, entry): (&String, _)| {
        let gate = gate_name(name).parse().map_err(Error::refused)?;
        Ok(FoundServer { name: name.clone(), obstacle: ServerImport::new(name, entry, gate).err() })
    };
    servers.iter().map(examine).collect()
}

fn convert(
    servers: &Servers,
    mut choices: Vec<ImportChoice>,
    mut taken: TakenNames,
    ask: bool,
) -> Result<Vec<ServerImport>, Error> {
    if choices.is_empty() {
        let usable = find_servers(servers)?.into_iter().filter(|found| found.obstacle.is_none());
        choices.extend(usable.map(|found| ImportChoice { server: found.name, gate: None }));
    }
    let mut imports: Vec<ServerImport> = Vec::new();
    for ImportChoice { server, gate } in choices {
        let refuse = |why: &str| Error::Refused(format!("the server {server:?} cannot be imported: {why}"));
        if imports.iter().any(|import| import.server == server) {
            continue;
        }
        let entry = servers.get(&server).ok_or_else(|| refuse("it is not there, or is a gate already"))?;
        let gate: Gate = match gate {
            Some(gate) if taken.has(gate.as_str()) => {
                return Err(refuse(&format!("a gate or secrets named {gate} exist. Choose another name")));
            }
            Some(gate) => gate,
            None => {
                free_name(&gate_name(&server), "-", |name| taken.has(name)).parse().map_err(Error::refused)?
            }
        };
        let mut import = ServerImport::new(&server, entry, gate).map_err(|why| refuse(&why))?;
        import.definition.ask = ask;
        taken.gates.insert(import.gate.to_string());
        taken.secrets.extend(import.secrets.keys().cloned());
        imports.push(import);
    }
    if imports.is_empty() {
        return Err(Error::refused(
            "there is no server here that can be imported. A server needs a `command` or a `url`",
        ));
    }
    Ok(imports)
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

//! Listing the clients, and planning Connect and Disconnect.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};

use lanyard_api::GateKind;
use lanyard_client::Admin;
use lanyard_client::broker_url;
use lanyard_policy::Gate;
use serde_json::Value;
use strum::VariantArray;

use crate::bridge_entry::BridgeEntry;
use crate::client_record::ClientRecord;
use crate::config::ClientConfig;
use crate::file::{FileSnapshot, blocking};
use crate::plan::{AppChange, ClientFiles, ConnectPlan};
use crate::{ClientStatus, Error, McpClient};

/// This installation of Lanyard, as a client's config must name it.
#[derive(Clone, Debug)]
pub struct Connector {
    pub(crate) data_dir: PathBuf,
    pub(crate) url: String,
    pub(crate) ca_pem: Option<String>,
    program: PathBuf,
}

impl Connector {
    /// `url` is where bridges will find the broker. They run the `lanyard` that lies beside this program.
    pub fn new(data_dir: &Path, url: &str) -> Result<Self, Error> {
        let unreadable = |path: &Path, cause| Error::Unreadable { path: path.into(), cause };
        let name = format!("lanyard{EXE_SUFFIX}");
        let own = std::env::current_exe().map_err(|cause| unreadable(name.as_ref(), cause))?;
        let data_dir = std::path::absolute(data_dir).map_err(|cause| unreadable(data_dir, cause))?;
        Ok(Self { data_dir, url: url.into(), ca_pem: None, program: own.with_file_name(name) })
    }

    /// The same, with bridges that trust the private CA in `ca_pem`, in place of the system's.
    #[must_use]
    pub fn with_ca(self, ca_pem: Option<String>) -> Self {
        Self { ca_pem, ..self }
    }

    /// Whether `record` leads a bridge to this broker. A CA that it holds does no harm where none is given now.
    pub(crate) fn is_broker_of(&self, record: &ClientRecord) -> bool {
        record.url == self.url && (self.ca_pem.is_none() || record.ca_pem == self.ca_pem)
    }

    /// The status of every known client, installed or not.
    pub async fn clients(&self) -> Result<Vec<ClientStatus>, Error> {
        let connector = self.clone();
        blocking(move || McpClient::VARIANTS.iter().map(|&client| connector.status(client)).collect()).await
    }

    /// Plans giving `client` read-only access to `gates`.
    pub async fn plan_connect(
        &self,
        admin: &Admin,
        client: McpClient,
        gates: &[Gate],
    ) -> Result<ConnectPlan, Error> {
        if gates.is_empty() {
            return Err(Error::Refused("no gate was chosen. Name at least one".into()));
        }
        for gate in gates {
            if admin.gate(gate).await?.definition.kind == GateKind::Http {
                return Err(Error::Refused(format!(
                    "{gate} is an HTTP gate, and {} speaks MCP. Call it at /gate/{gate}/ with a token",
                    client.title()
                )));
            }
        }
        let (connector, chosen) = (self.clone(), gates.to_vec());
        let files = blocking(move || {
            let mut files = connector.open(client)?;
            let is_first = files.config.bridges().is_empty();
            chosen.iter().try_for_each(|gate| connector.add(&mut files.config, gate))?;
            if is_first {
                files.undo = Some(files.config.undo()?);
            }
            Ok(files)
        })
        .await?;
        let app = AppChange::granting(admin, client, files.record.as_ref(), gates).await?;
        Ok(ConnectPlan::new(self, files, app))
    }

    /// Plans taking `gates` away from `client`. No `gates` means all.
    pub async fn plan_disconnect(
        &self,
        admin: &Admin,
        client: McpClient,
        gates: &[Gate],
    ) -> Result<ConnectPlan, Error> {
        let (connector, chosen) = (self.clone(), gates.to_vec());
        let files = blocking(move || {
            let mut files = connector.open(client)?;
            let config = &mut files.config;
            for (name, bridge) in config.bridges() {
                if chosen.is_empty() || chosen.contains(&bridge.gate) {
                    connector.check_own(client, &bridge)?;
                    config.remove(&name)?;
                }
            }
            files.undo.iter().for_each(|undo| config.restore(undo));
            Ok(files)
        })
        .await?;
        let app = AppChange::withdrawing(admin, files.record.as_ref(), gates).await?;
        Ok(ConnectPlan::new(self, files, app))
    }

    /// It blocks.
    pub(crate) fn open(&self, client: McpClient) -> Result<ClientFiles, Error> {
        let record_file = FileSnapshot::take(&ClientRecord::path(&self.data_dir, client))?;
        // A damaged record is ignored, and the next Connect replaces it.
        let record = record_file.bytes.as_deref().and_then(|bytes| ClientRecord::parse(bytes).ok());
        let undo = record.as_ref().and_then(|record| record.undo.clone());
        Ok(ClientFiles { config: ClientConfig::read(client)?, record_file, record, undo })
    }

    /// It blocks.
    pub(crate) fn bridge(&self, gate: &Gate) -> Result<BridgeEntry, Error> {
        broker_url(&self.url)?;
        if !self.program.is_file() {
            let program = self.program.display();
            return Err(Error::Refused(format!(
                "{program} is missing, and clients run it. Install it there"
            )));
        }
        let text = |path: &Path| {
            path.to_str().map(str::to_owned).ok_or_else(|| {
                Error::Refused(format!("{} is not UTF-8, so no config file can name it", path.display()))
            })
        };
        Ok(BridgeEntry {
            program: text(&self.program)?,
            gate: gate.clone(),
            data_dir: Some(text(&self.data_dir)?),
        })
    }

    /// Adds the gate's entry, or brings ours up to date under whatever name it has.
    fn add(&self, config: &mut ClientConfig, gate: &Gate) -> Result<(), Error> {
        let client = config.client;
        let ours = config.bridges().into_iter().find(|(_, bridge)| bridge.gate == *gate);
        ours.iter().try_for_each(|(_, bridge)| self.check_own(client, bridge))?;
        let name = ours.as_ref().map_or_else(|| client.entry_name(gate), |(name, _)| name.clone());
        if ours.is_none() && config.servers.contains_key(&name) {
            return Err(Error::Refused(format!(
                "{} already has another server named {name}. Import that server, or rename it or the gate",
                config.file.path.display()
            )));
        }
        let settings = config.servers.get(&name).and_then(Value::as_object).cloned().unwrap_or_default();
        config.put(&name, self.bridge(gate)?.entry(client, settings))
    }

    /// Refuses an entry made from another data folder. Editing it would leave that folder's app registered with
    /// nothing pointing to it.
    fn check_own(&self, client: McpClient, bridge: &BridgeEntry) -> Result<(), Error> {
        let Some(folder) = &bridge.data_dir else { return Ok(()) };
        let record_in = |folder: &Path| ClientRecord::path(folder, client).canonicalize().ok();
        if record_in(folder.as_ref()).is_some_and(|theirs| Some(theirs) != record_in(&self.data_dir)) {
            return Err(Error::Refused(format!(
                "{} was connected to the gate {} from another data folder. Use --data-dir {folder}",
                client.title(),
                bridge.gate
            )));
        }
        Ok(())
    }

    fn status(&self, client: McpClient) -> Result<ClientStatus, Error> {
        let files = self.open(client);
        let bridges = files.as_ref().map(|found| found.config.bridges()).unwrap_or_default();
        let record = files.as_ref().ok().and_then(|found| found.record.as_ref());
        let is_current = |bridge: &BridgeEntry| {
            self.bridge(&bridge.gate).is_ok_and(|current| current == *bridge)
                && record.is_some_and(|record| self.is_broker_of(record))
        };
        Ok(ClientStatus {
            client,
            name: client.title().into(),
            found: client.is_found()?,
            file: client.config_file()?.display().to_string(),
            outdated: !bridges.iter().all(|(_, bridge)| is_current(bridge)),
            gates: bridges.into_iter().map(|(_, bridge)| bridge.gate).collect(),
            fault: files.as_ref().err().map(Error::to_string),
        })
    }
}

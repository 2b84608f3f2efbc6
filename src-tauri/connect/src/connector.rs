//! Planning Connect and Disconnect.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};

use lanyard_api::GateKind;
use lanyard_client::{Admin, ClientTls, broker_url};
use lanyard_policy::Gate;
use serde_json::Value;

use crate::bridge_entry::BridgeEntry;
use crate::client_record::{ClientRecord, OriginalEntry};
use crate::config::{ClientConfig, EntryAddress, Section};
use crate::file::{FileSnapshot, blocking};
use crate::plan::{AppChange, ClientFiles, ConnectPlan};
use crate::sealing::unseal;
use crate::syntax::ServerEntry;
use crate::{Error, McpClient};

/// This installation of Lanyard, as a client's config must name it.
#[derive(Clone, Debug)]
pub struct Connector {
    pub(crate) data_dir: PathBuf,
    pub(crate) url: String,
    tls: ClientTls,
    program: PathBuf,
}

impl Connector {
    /// `url` is where bridges will find the broker. They run the `lanyard` that lies beside this program.
    pub fn new(data_dir: &Path, url: &str) -> Result<Self, Error> {
        let unreadable = |path: &Path, cause| Error::Unreadable { path: path.into(), cause };
        let name = format!("lanyard{EXE_SUFFIX}");
        let own = std::env::current_exe().map_err(|cause| unreadable(name.as_ref(), cause))?;
        let data_dir = std::path::absolute(data_dir).map_err(|cause| unreadable(data_dir, cause))?;
        Ok(Self { data_dir, url: url.into(), tls: ClientTls::default(), program: own.with_file_name(name) })
    }

    /// The same, with bridges that use these TLS settings.
    #[must_use]
    pub fn with_tls(self, tls: ClientTls) -> Self {
        Self { tls, ..self }
    }

    /// Whether `record` leads a bridge to this broker.
    pub(crate) fn is_broker_of(&self, record: &ClientRecord) -> bool {
        record.url == self.url && record.tls == self.tls_after(Some(record))
    }

    /// The TLS settings for a client's record. What `before` has for this broker is kept, where nothing is given now.
    pub(crate) fn tls_after(&self, before: Option<&ClientRecord>) -> ClientTls {
        let kept = before.filter(|record| record.url == self.url).map(|record| record.tls.clone());
        let (given, kept) = (self.tls.clone(), kept.unwrap_or_default());
        ClientTls {
            ca_pem: given.ca_pem.or(kept.ca_pem),
            client_certificate: given.client_certificate.or(kept.client_certificate),
        }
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
                files.history.undo = Some(files.config.user_file.undo()?);
            }
            Ok(files)
        })
        .await?;
        let app = AppChange::granting(admin, client, files.record.as_ref(), gates).await?;
        Ok(ConnectPlan::new(self, files, app))
    }

    /// Plans taking `gates` away from `client`. No `gates` means all. With `restore`, an entry that Import replaced
    /// comes back as it was, keys and all.
    pub async fn plan_disconnect(
        &self,
        admin: &Admin,
        client: McpClient,
        gates: &[Gate],
        restore: bool,
    ) -> Result<ConnectPlan, Error> {
        let connector = self.clone();
        let mut files = blocking(move || connector.open(client)).await?;
        let mut leaving = files.config.bridges();
        leaving.retain(|(_, bridge)| gates.is_empty() || gates.contains(&bridge.gate));

        let (mut restorable, mut steps, mut edits) = (Vec::new(), Vec::new(), Vec::new());
        for (address, bridge) in leaving {
            let original = files.history.original(&bridge.gate, &address);
            restorable.extend(original.filter(|_| !restore).map(|original| original.gate.clone()));
            let entry = match original.filter(|_| restore) {
                Some(original) => Some(open_original(admin, original).await?),
                None => None,
            };
            steps.extend(restore.then(|| describe_restoring(&address.name, original)));
            edits.push((address, bridge, entry));
        }
        let connector = self.clone();
        let files = blocking(move || {
            for (address, bridge, original) in edits {
                connector.check_own(client, &bridge)?;
                match original {
                    Some(entry) => files.config.put(&address, entry)?,
                    None => files.config.remove(&address)?,
                }
            }
            files.history.undo.iter().for_each(|undo| files.config.user_file.apply_undo(undo));
            Ok(files)
        })
        .await?;
        let app = AppChange::withdrawing(admin, files.record.as_ref(), gates).await?;
        Ok(ConnectPlan::new(self, files, app).with_originals(restorable, steps))
    }

    /// It blocks.
    pub(crate) fn open(&self, client: McpClient) -> Result<ClientFiles, Error> {
        self.open_with(client, Vec::new())
    }

    /// Reads the files of `projects` too, besides those that have a bridge. It blocks.
    pub(crate) fn open_with(
        &self,
        client: McpClient,
        mut projects: Vec<String>,
    ) -> Result<ClientFiles, Error> {
        let (record_file, record) = self.read_record(client)?;
        let history = record.as_ref().map(|record| record.history.clone()).unwrap_or_default();
        projects.extend(history.projects.iter().cloned());
        projects.sort();
        projects.dedup();
        Ok(ClientFiles { config: ClientConfig::read(client, &projects)?, record_file, record, history })
    }

    /// A damaged record is ignored, and the next Connect replaces it. It blocks.
    pub(crate) fn read_record(
        &self,
        client: McpClient,
    ) -> Result<(FileSnapshot, Option<ClientRecord>), Error> {
        let file = FileSnapshot::take(&ClientRecord::path(&self.data_dir, client))?;
        let record = file.bytes.as_deref().and_then(|bytes| ClientRecord::parse(bytes).ok());
        Ok((file, record))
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

    /// Adds the gate's entry, or brings ours up to date wherever it is and whatever name it has.
    fn add(&self, config: &mut ClientConfig, gate: &Gate) -> Result<(), Error> {
        let client = config.client;
        let mut addresses = Vec::new();
        for (address, bridge) in config.bridges().into_iter().filter(|(_, bridge)| bridge.gate == *gate) {
            self.check_own(client, &bridge)?;
            addresses.push(address);
        }
        if addresses.is_empty() {
            let address = EntryAddress { section: Section::User, name: client.entry_name(gate) };
            if config.entry(&address).is_some() {
                return Err(Error::Refused(format!(
                    "{} already has another server named {}. Import that server, or rename it or the gate",
                    config.user_file.snapshot.path.display(),
                    address.name
                )));
            }
            addresses.push(address);
        }
        addresses.iter().try_for_each(|address| {
            let settings = config.entry(address).and_then(Value::as_object).cloned().unwrap_or_default();
            config.put(address, self.bridge(gate)?.entry(client, &address.name, settings))
        })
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
}

async fn open_original(admin: &Admin, original: &OriginalEntry) -> Result<ServerEntry, Error> {
    let what = format!("the entry that the gate {} replaced", original.gate);
    let json = unseal(admin, &original.sealed, &what).await?;
    // The parser's message is left out: it can quote a key.
    serde_json::from_slice(&json).map_err(|_| Error::Refused(format!("{what} is damaged")))
}

fn describe_restoring(name: &str, original: Option<&OriginalEntry>) -> String {
    match original {
        None => format!("Remove {name:?}, since no earlier entry is kept for it."),
        Some(OriginalEntry { has_keys: false, .. }) => {
            format!("Bring back the entry that {name:?} had before Import.")
        }
        Some(_) => format!(
            "Bring back the entry that {name:?} had before Import. That writes its keys into the file, in plain text."
        ),
    }
}

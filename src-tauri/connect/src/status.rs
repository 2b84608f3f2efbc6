//! Which clients are installed and connected, and whether each connection still works.

use lanyard_client::Admin;
use strum::VariantArray;

use crate::bridge_entry::BridgeEntry;
use crate::client_record::{ClientRecord, reads_at};
use crate::file::blocking;
use crate::plan::{active_apps, is_locked_out, own_app};
use crate::{ClientStatus, Connector, Error, McpClient};

impl Connector {
    /// The status of every known client, installed or not, as far as its files tell.
    pub async fn clients(&self) -> Result<Vec<ClientStatus>, Error> {
        Ok(self.read_statuses().await?.into_iter().map(|(status, _)| status).collect())
    }

    /// The same, with what only the broker knows: who is locked out, and the gates of a config that cannot be read.
    pub async fn checked_clients(&self, admin: &Admin) -> Result<Vec<ClientStatus>, Error> {
        let apps = active_apps(admin).await?;
        let mut statuses = Vec::new();
        for (mut status, record) in self.read_statuses().await? {
            let app = own_app(&apps, record.as_ref());
            let may_read =
                |gate: &_| app.iter().flat_map(|app| app.scopes.iter()).any(|scope| reads_at(scope, gate));
            if status.fault.is_some() && app.is_some() {
                status.gates =
                    admin.gates().await?.gates.into_iter().map(|gate| gate.name).filter(may_read).collect();
            }
            let has_stale_secret = match record.filter(|_| app.is_some()) {
                Some(record) => is_locked_out(admin, &record).await?,
                None => true,
            };
            status.locked_out =
                status.gates.iter().filter(|gate| has_stale_secret || !may_read(gate)).cloned().collect();
            statuses.push(status);
        }
        Ok(statuses)
    }

    async fn read_statuses(&self) -> Result<Vec<(ClientStatus, Option<ClientRecord>)>, Error> {
        let connector = self.clone();
        blocking(move || McpClient::VARIANTS.iter().map(|&client| connector.status(client)).collect()).await
    }

    fn status(&self, client: McpClient) -> Result<(ClientStatus, Option<ClientRecord>), Error> {
        let files = self.open(client);
        let record = self.read_record(client).ok().and_then(|(_, record)| record);
        let bridges = files.as_ref().map(|files| files.config.bridges()).unwrap_or_default();
        let is_current = |bridge: &BridgeEntry| {
            self.bridge(&bridge.gate).is_ok_and(|current| current == *bridge)
                && record.as_ref().is_some_and(|record| self.is_broker_of(record))
        };
        let mut gates = Vec::new();
        for (_, bridge) in &bridges {
            gates.extend(Some(bridge.gate.clone()).filter(|gate| !gates.contains(gate)));
        }
        let originals = record.iter().flat_map(|record| &record.history.originals);
        let found = client.is_found()?;
        let status = ClientStatus {
            client,
            name: client.title().into(),
            found,
            is_listed: found || client.is_common(),
            has_project_file: client.row().project_file.is_some(),
            file: client.config_file()?.display().to_string(),
            outdated: !bridges.iter().all(|(_, bridge)| is_current(bridge)),
            restorable: originals
                .map(|original| original.gate.clone())
                .filter(|gate| gates.contains(gate))
                .collect(),
            gates,
            locked_out: Vec::new(),
            fault: files.as_ref().err().map(Error::to_string),
        };
        Ok((status, record))
    }
}

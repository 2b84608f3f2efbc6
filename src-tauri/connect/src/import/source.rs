//! Reads the servers that can be imported, from a client's files or from a snippet. It blocks.

use std::path::{Path, PathBuf};

use lanyard_api::Secret;
use serde_json::Value;

use super::snippet;
use super::variables::EntryOrigin;
use crate::bridge_entry::BridgeEntry;
use crate::config::{EntryAddress, Section};
use crate::plan::ClientFiles;
use crate::{Connector, Error, McpClient};

/// Where the servers to import are read from.
#[derive(Clone, Debug)]
pub enum ServerSource {
    /// A client's config. Its entries are then swapped for bridges.
    Client {
        /// Whose config it is.
        client: McpClient,
        /// A project whose own file is read too. That file may have come from anyone, so it is never read unasked.
        project: Option<PathBuf>,
    },
    /// JSON or TOML, as a server's README gives it.
    Snippet {
        /// Its text.
        text: Secret,
        /// The file that it was read from. If that is a project's config, relative paths start from that project.
        file: Option<PathBuf>,
        /// Where relative paths start from otherwise.
        working_folder: Option<PathBuf>,
    },
}

/// A server that is not behind a gate yet.
pub(super) struct SourceEntry {
    /// Its name, and for a project's server `@` and the project's folder or file.
    pub label: String,
    pub address: EntryAddress,
    pub entry: Value,
    pub origin: EntryOrigin,
}

impl ServerSource {
    pub(super) fn read(
        &self,
        connector: &Connector,
    ) -> Result<(Vec<SourceEntry>, Option<ClientFiles>), Error> {
        let home = dirs::home_dir().unwrap_or_default();
        let origin = EntryOrigin { home: home.display().to_string(), ..EntryOrigin::default() };
        match self {
            Self::Client { client, project } => {
                let project =
                    project.as_deref().map(|project| check_project(*client, project)).transpose()?;
                let files = connector.open_with(*client, Vec::from_iter(project))?;
                Ok((entries_of(&files, origin), Some(files)))
            }
            Self::Snippet { text, file, working_folder } => {
                let (servers, inputs) = snippet::servers(text.expose())?;
                let file = file.as_ref().and_then(|file| std::path::absolute(file).ok());
                let own = file.as_deref().and_then(McpClient::project_of);
                // A relative path never comes to mean the home folder unless a person says so.
                let project = own.or(working_folder.as_deref()).filter(|project| *project != home);
                let project = project.and_then(Path::to_str).map(String::from);
                let origin = EntryOrigin { project, belongs_to_project: own.is_some(), inputs, ..origin };
                let entry = |(name, entry): (String, Value)| SourceEntry {
                    address: EntryAddress { section: Section::User, name: name.clone() },
                    label: name,
                    entry,
                    origin: origin.clone(),
                };
                Ok((servers.into_iter().map(entry).collect(), None))
            }
        }
    }
}

fn check_project(client: McpClient, project: &Path) -> Result<String, Error> {
    if client.row().project_file.is_none() {
        return Err(Error::Refused(format!("Lanyard knows of no project file for {}", client.title())));
    }
    // The window has no shell to do this.
    let from_home = project.strip_prefix("~").ok().zip(dirs::home_dir()).map(|(rest, home)| home.join(rest));
    let folder =
        std::path::absolute(from_home.as_deref().unwrap_or(project)).ok().filter(|folder| folder.is_dir());
    let text = folder.and_then(|folder| PathBuf::from_iter(folder.components()).to_str().map(String::from));
    text.ok_or_else(|| Error::Refused(format!("the project {} is not a folder", project.display())))
}

fn entries_of(files: &ClientFiles, origin: EntryOrigin) -> Vec<SourceEntry> {
    let client = files.config.client;
    let variables = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.to_str()?.into())));
    let origin = EntryOrigin { client: Some(client), environment: variables.collect(), ..origin };
    let mut entries = Vec::new();
    for file in files.config.files() {
        for (address, entry) in file.entries().filter(|(_, entry)| BridgeEntry::read(entry, client).is_none())
        {
            let label = match &address.section {
                Section::User => address.name.clone(),
                Section::Private(project) => format!("{}@{project}", address.name),
                Section::Project(_) => format!("{}@{}", address.name, file.snapshot.path.display()),
            };
            let project = address.section.project().map(String::from);
            let origin = EntryOrigin {
                belongs_to_project: project.is_some(),
                project,
                inputs: file.inputs.clone(),
                ..origin.clone()
            };
            entries.push(SourceEntry { label, address, entry: entry.clone(), origin });
        }
    }
    entries
}

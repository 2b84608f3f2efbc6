//! All of one client's servers: the user's, and those of projects.

mod diff;
mod file;

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use self::file::ConfigFile;
use crate::bridge_entry::BridgeEntry;
use crate::syntax::ServerEntry;
use crate::{Error, McpClient};

/// One list of servers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Section {
    User,
    /// A project's servers that are kept in the user's file, where a plain `claude mcp add` puts them.
    Private(String),
    /// A project's servers, in a file of that project's.
    Project(String),
}

/// Where one entry is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EntryAddress {
    pub section: Section,
    pub name: String,
}

/// A client's config files, and the edits to them that are yet to be written.
pub(crate) struct ClientConfig {
    pub client: McpClient,
    pub user_file: ConfigFile,
    project_files: Vec<ConfigFile>,
}

impl ClientConfig {
    /// Reads the user's file, and those of `projects`. It blocks.
    pub(crate) fn read(client: McpClient, projects: &[String]) -> Result<Self, Error> {
        let user_file = ConfigFile::read(client, &client.config_file()?, Section::User)?;
        let read = |project: &String| {
            let path = client.project_file(Path::new(project))?;
            Some(ConfigFile::read(client, &path, Section::Project(project.clone())))
        };
        Ok(Self {
            client,
            user_file,
            project_files: projects.iter().filter_map(read).collect::<Result<_, _>>()?,
        })
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &ConfigFile> {
        std::iter::once(&self.user_file).chain(&self.project_files)
    }

    pub(crate) fn entry(&self, address: &EntryAddress) -> Option<&Value> {
        self.files().find_map(|file| file.servers(&address.section)?.get(&address.name))
    }

    /// Our entries.
    pub(crate) fn bridges(&self) -> Vec<(EntryAddress, BridgeEntry)> {
        self.files().flat_map(ConfigFile::bridges).collect()
    }

    /// The projects that have one of our entries in a file of their own.
    pub(crate) fn connected_projects(&self) -> Vec<String> {
        let first_bridges = self.project_files.iter().filter_map(|file| file.bridges().into_iter().next());
        first_bridges.filter_map(|(address, _)| address.section.project().map(Into::into)).collect()
    }

    pub(crate) fn put(&mut self, address: &EntryAddress, entry: ServerEntry) -> Result<(), Error> {
        self.file_of(address).put(address, entry)
    }

    pub(crate) fn remove(&mut self, address: &EntryAddress) -> Result<(), Error> {
        self.file_of(address).remove(address)
    }

    fn file_of(&mut self, address: &EntryAddress) -> &mut ConfigFile {
        let mut files = self.project_files.iter_mut();
        files.find(|file| file.servers(&address.section).is_some()).unwrap_or(&mut self.user_file)
    }
}

impl Section {
    pub(crate) fn project(&self) -> Option<&str> {
        match self {
            Self::User => None,
            Self::Private(project) | Self::Project(project) => Some(project),
        }
    }
}

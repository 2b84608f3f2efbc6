//! One config file, and the edits to it that are yet to be written.

use std::path::Path;

use serde_json::Value;

use super::diff::without_keys;
use super::{EntryAddress, Section};
use crate::bridge_entry::BridgeEntry;
use crate::clients::EntryShape;
use crate::file::FileSnapshot;
use crate::syntax::{ServerEntry, Servers, Syntax, is_entry};
use crate::text::{Encoding, TextError, decode};
use crate::undo::UndoPatch;
use crate::{DiffLine, DiffSign, Error, McpClient};

pub(crate) struct ConfigFile {
    client: McpClient,
    pub snapshot: FileSnapshot,
    /// With the edits so far applied.
    sections: Vec<(Section, Servers)>,
    /// VS Code's descriptions of the values that it asks for.
    pub inputs: Vec<Value>,
    pub lines: Vec<DiffLine>,
    /// The syntax of its top-level list.
    syntax: Syntax,
    encoding: Encoding,
    original: String,
    /// None if the file is to be deleted.
    text: Option<String>,
}

impl ConfigFile {
    /// `section` is what the file's top-level list is. It blocks.
    pub(super) fn read(client: McpClient, path: &Path, section: Section) -> Result<Self, Error> {
        let (snapshot, row) = (FileSnapshot::take(path)?, client.row());
        let malformed = |fault| malformed(&snapshot, fault);
        let (original, encoding) =
            decode(snapshot.bytes.as_deref().unwrap_or_default()).map_err(malformed)?;
        let mut syntax = Syntax::new(row.format, &[row.key]);
        let (mut servers, rest) = syntax.split(&original).map_err(malformed)?;
        // OpenCode 2 keeps them one level down.
        let nested = servers.get("servers").and_then(Value::as_object);
        if row.shape == EntryShape::OpenCode && nested.is_some_and(|nested| !is_entry(nested)) {
            syntax = Syntax::new(row.format, &[row.key, "servers"]);
            servers = syntax.split(&original).map_err(malformed)?.0;
        }
        let mut sections = vec![(section.clone(), servers)];
        if client == McpClient::ClaudeCode && section == Section::User {
            let projects = rest.get("projects").and_then(Value::as_object).into_iter().flatten();
            sections.extend(projects.filter_map(|(project, settings)| {
                Some((Section::Private(project.clone()), settings.get(row.key)?.as_object()?.clone()))
            }));
        }
        let inputs = rest.get("inputs").and_then(Value::as_array).cloned().unwrap_or_default();
        let text = Some(original.clone());
        Ok(Self { client, snapshot, sections, inputs, lines: Vec::new(), syntax, encoding, original, text })
    }

    pub(super) fn servers(&self, section: &Section) -> Option<&Servers> {
        self.sections.iter().find(|(own, _)| own == section).map(|(_, servers)| servers)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (EntryAddress, &Value)> {
        self.sections.iter().flat_map(|(section, servers)| {
            let address = |name: &String| EntryAddress { section: section.clone(), name: name.clone() };
            servers.iter().map(move |(name, entry)| (address(name), entry))
        })
    }

    pub(super) fn bridges(&self) -> Vec<(EntryAddress, BridgeEntry)> {
        let read = |(address, entry)| Some((address, BridgeEntry::read(entry, self.client)?));
        self.entries().filter_map(read).collect()
    }

    pub(super) fn put(&mut self, address: &EntryAddress, entry: ServerEntry) -> Result<(), Error> {
        let EntryAddress { section, name } = address;
        if self.servers(section).and_then(|servers| servers.get(name)?.as_object()) == Some(&entry) {
            return Ok(());
        }
        let text = self.syntax_of(section).put(self.text(), name, &entry);
        self.text = Some(text.map_err(|fault| malformed(&self.snapshot, fault))?);
        let old =
            self.servers_mut(section).and_then(|servers| servers.insert(name.clone(), entry.clone().into()));
        if let Some(Value::Object(old)) = old {
            self.add_to_diff(DiffSign::Removed, name, old)?;
        }
        self.add_to_diff(DiffSign::Added, name, entry)
    }

    pub(super) fn remove(&mut self, address: &EntryAddress) -> Result<(), Error> {
        self.text = Some(self.without(self.text(), address)?);
        let old = self.servers_mut(&address.section).and_then(|servers| servers.shift_remove(&address.name));
        if let Some(Value::Object(old)) = old {
            self.add_to_diff(DiffSign::Removed, &address.name, old)?;
        }
        Ok(())
    }

    /// The patch that restores the original file once all of our entries have been removed.
    pub(crate) fn undo(&self) -> Result<UndoPatch, Error> {
        let strip = |text: String, (address, _): &(EntryAddress, _)| self.without(&text, address);
        let stripped = self.bridges().iter().try_fold(self.text().into(), strip)?;
        Ok(UndoPatch::between(&stripped, self.snapshot.bytes.is_some().then_some(&self.original)))
    }

    pub(crate) fn apply_undo(&mut self, undo: &UndoPatch) {
        self.text = self.text.take().and_then(|text| undo.apply(text));
    }

    pub(crate) fn is_edited(&self) -> bool {
        !self.lines.is_empty()
    }

    pub(crate) fn edited_bytes(&self) -> Option<Vec<u8>> {
        self.text.as_ref().map(|text| self.encoding.encode(text))
    }

    fn text(&self) -> &str {
        self.text.as_deref().unwrap_or_default()
    }

    fn servers_mut(&mut self, section: &Section) -> Option<&mut Servers> {
        self.sections.iter_mut().find(|(own, _)| own == section).map(|(_, servers)| servers)
    }

    fn syntax_of(&self, section: &Section) -> Syntax {
        let row = self.client.row();
        match section {
            Section::Private(project) => Syntax::new(row.format, &["projects", project, row.key]),
            Section::User | Section::Project(_) => self.syntax.clone(),
        }
    }

    fn without(&self, text: &str, address: &EntryAddress) -> Result<String, Error> {
        let edited = self.syntax_of(&address.section).remove(text, &address.name);
        edited.map_err(|fault| malformed(&self.snapshot, fault))
    }

    /// Adds an entry to the diff. It is rendered from parsed values, since a comment in the file could hold a key.
    fn add_to_diff(&mut self, sign: DiffSign, name: &str, entry: ServerEntry) -> Result<(), Error> {
        let text = self.syntax.render(name, &without_keys(entry, self.client));
        let text = text.map_err(|fault| malformed(&self.snapshot, fault))?;
        let file = self.snapshot.path.display().to_string();
        self.lines.extend(text.lines().map(|line| DiffLine { sign, text: line.into(), file: file.clone() }));
        Ok(())
    }
}

fn malformed(file: &FileSnapshot, fault: TextError) -> Error {
    Error::Malformed { source_name: file.path.display().to_string(), fault }
}

//! One client's config file, and the edits to it that are yet to be written.

use serde_json::Value;

use crate::bridge_entry::BridgeEntry;
use crate::file::FileSnapshot;
use crate::syntax::{ServerEntry, Servers};
use crate::text::{Encoding, TextError, decode};
use crate::undo::UndoPatch;
use crate::{DiffLine, DiffSign, Error, McpClient};

/// Fields whose values a diff shows. Only our own entries, and those that Import found no key in, reach a diff.
const UNMASKED_FIELDS: [&str; 3] = ["type", "command", "args"];
const MASK: &str = "(hidden)";

pub(crate) struct ClientConfig {
    pub client: McpClient,
    pub file: FileSnapshot,
    /// With the edits so far applied.
    pub servers: Servers,
    pub lines: Vec<DiffLine>,
    encoding: Encoding,
    original: String,
    /// None if the file is to be deleted.
    text: Option<String>,
}

impl ClientConfig {
    /// It blocks.
    pub(crate) fn read(client: McpClient) -> Result<Self, Error> {
        let file = FileSnapshot::take(&client.config_file()?)?;
        let malformed = |fault| malformed(&file, fault);
        let (original, encoding) = decode(file.bytes.as_deref().unwrap_or_default()).map_err(malformed)?;
        let servers = client.syntax().servers(&original).map_err(malformed)?;
        Ok(Self {
            client,
            file,
            servers,
            lines: Vec::new(),
            encoding,
            text: Some(original.clone()),
            original,
        })
    }

    /// Our entries, each with its name.
    pub(crate) fn bridges(&self) -> Vec<(String, BridgeEntry)> {
        let read = |(name, entry): (&String, _)| Some((name.clone(), BridgeEntry::read(entry, self.client)?));
        self.servers.iter().filter_map(read).collect()
    }

    pub(crate) fn put(&mut self, name: &str, entry: ServerEntry) -> Result<(), Error> {
        if self.servers.get(name).and_then(Value::as_object) == Some(&entry) {
            return Ok(());
        }
        let text = self.client.syntax().put(self.text(), name, &entry);
        self.text = Some(text.map_err(|fault| malformed(&self.file, fault))?);
        if let Some(Value::Object(old)) = self.servers.insert(name.into(), entry.clone().into()) {
            self.add_to_diff(DiffSign::Removed, name, old)?;
        }
        self.add_to_diff(DiffSign::Added, name, entry)
    }

    pub(crate) fn remove(&mut self, name: &str) -> Result<(), Error> {
        self.text = Some(self.without(self.text(), name)?);
        if let Some(Value::Object(old)) = self.servers.shift_remove(name) {
            self.add_to_diff(DiffSign::Removed, name, old)?;
        }
        Ok(())
    }

    /// The patch that restores the original file once all of our entries have been removed.
    pub(crate) fn undo(&self) -> Result<UndoPatch, Error> {
        let strip = |text: String, (name, _): &(String, _)| self.without(&text, name);
        let stripped = self.bridges().iter().try_fold(self.text().into(), strip)?;
        Ok(UndoPatch::between(&stripped, self.file.bytes.is_some().then_some(&self.original)))
    }

    pub(crate) fn restore(&mut self, undo: &UndoPatch) {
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

    fn without(&self, text: &str, name: &str) -> Result<String, Error> {
        self.client.syntax().remove(text, name).map_err(|fault| malformed(&self.file, fault))
    }

    /// Adds an entry to the diff. It is rendered from parsed values, since a comment in the file could hold a key.
    fn add_to_diff(&mut self, sign: DiffSign, name: &str, mut entry: ServerEntry) -> Result<(), Error> {
        entry
            .iter_mut()
            .filter(|(key, _)| !UNMASKED_FIELDS.contains(&key.as_str()))
            .for_each(|(_, value)| mask(value));
        let text = self.client.syntax().render(name, &entry).map_err(|fault| malformed(&self.file, fault))?;
        self.lines.extend(text.lines().map(|line| DiffLine { sign, text: line.into() }));
        Ok(())
    }
}

fn mask(value: &mut Value) {
    match value {
        Value::Object(members) => members.values_mut().for_each(mask),
        Value::Array(items) => items.iter_mut().for_each(mask),
        Value::String(_) | Value::Number(_) => *value = MASK.into(),
        Value::Bool(_) | Value::Null => {}
    }
}

fn malformed(file: &FileSnapshot, fault: TextError) -> Error {
    Error::Malformed { source_name: file.path.display().to_string(), fault }
}

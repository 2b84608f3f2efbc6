//! Converts one server's entry into a gate and its secrets.

use std::collections::BTreeMap;

use lanyard_api::{GateDefinition, Restrictions, Secret, Sessions};
use lanyard_policy::Gate;
use serde_json::{Value, json};

use super::client_fields::ClientFields;
use super::fields::EntryFields;
use super::secrets::ImportSecrets;
use super::variables::{EntryOrigin, Variables};
use super::{Obstacle, SourceEntry};
use crate::config::{EntryAddress, Section};
use crate::references::has_reference;
use crate::syntax::{ServerEntry, URL_FIELDS};
use crate::{ImportedGate, MissingValue};

const TRANSPORTS: [&str; 8] =
    ["stdio", "local", "remote", "http", "sse", "streamable-http", "streamable_http", "streamableHttp"];
/// Far more than any real entry, and small enough that searching it for keys is quick.
const MAX_ENTRY_BYTES: usize = 64 << 10;

pub(crate) struct ServerImport {
    /// Its name in a list of servers.
    pub server: String,
    pub address: EntryAddress,
    pub original: Value,
    /// Whether `original` may hold a key. A field that is not carried over could.
    pub has_keys: bool,
    pub gate: Gate,
    pub definition: GateDefinition,
    pub secrets: ImportSecrets,
    /// Fields that only the client uses, such as tools that it turns off. They stay in its config.
    pub settings: ServerEntry,
    pub missing: Vec<MissingValue>,
    /// Whether its gate can be made now, with secrets to be stored later for what is missing.
    pub can_wait: bool,
    /// Whether the gate has to list its tools before the entry is swapped.
    pub is_tried: bool,
    /// Whether the gate is already there, from an import that stopped for a sign-in.
    pub exists: bool,
    pub notes: Vec<String>,
}

/// An entry on its way to being a gate.
pub(super) struct Conversion<'a> {
    pub fields: EntryFields,
    pub variables: Variables<'a>,
    pub secrets: ImportSecrets,
    pub definition: GateDefinition,
    /// A value is missing from a place where no secret can stand for it.
    pub is_incomplete: bool,
    notes: Vec<String>,
}

impl ServerImport {
    /// `given` has a person's answers, by the name of each missing value.
    pub(super) fn new(
        source: &SourceEntry,
        gate: Gate,
        given: &BTreeMap<String, Secret>,
    ) -> Result<Self, Obstacle> {
        let SourceEntry { label, address, entry, origin } = source;
        if entry.to_string().len() > MAX_ENTRY_BYTES {
            return Err("its entry is larger than the limit of 64 KiB".into());
        }
        let mut conversion = Conversion::new(entry, origin, &gate, given)?;
        conversion.take_upstream()?;
        let client_fields = ClientFields::sort(std::mem::take(&mut conversion.fields.0), origin.client)?;
        conversion.explain(&client_fields, address);

        let Conversion { variables, secrets, definition, is_incomplete, notes, .. } = conversion;
        // A pasted snippet could otherwise have a stored secret sent to its author.
        if has_reference(&entry.to_string()) || secrets.refers_to_another(&json!(definition).to_string()) {
            return Err("it refers to a stored secret. Add such a gate by hand".into());
        }
        Ok(Self {
            server: label.clone(),
            address: address.clone(),
            original: entry.clone(),
            has_keys: !secrets.stored.is_empty() || !client_fields.dropped.is_empty(),
            gate,
            // A browser or a shell server holds state, and its client did not share that with anyone.
            definition: GateDefinition {
                sessions: Some(Sessions::Own.into()),
                timeout: client_fields.timeout,
                ..definition
            },
            secrets,
            missing: variables.missing,
            can_wait: !is_incomplete && origin.client.is_none(),
            is_tried: origin.client.is_some() && !client_fields.is_disabled(),
            exists: false,
            settings: client_fields.carried,
            notes,
        })
    }

    /// Leaves out what an older broker lacks, where the server then gets less and no path changes its meaning.
    pub(super) fn fit(&mut self, understood: &Restrictions) {
        if understood.include("GateDefinition", "sessions") {
            return;
        }
        let GateDefinition { sessions, inherit, folders, cwd, .. } = &mut self.definition;
        (*sessions, *inherit) = (None, None);
        folders.take_if(|_| cwd.is_some());
        self.notes.push(
            "This broker is older, so all clients share one server, and it inherits no variables.".into(),
        );
    }

    /// Whether it is a remote server that is sent no key, unless by OAuth.
    pub(crate) fn has_only_a_sign_in(&self) -> bool {
        let GateDefinition { url, headers, .. } = &self.definition;
        let mut texts = url.iter().chain(headers.iter().flat_map(BTreeMap::values));
        url.is_some() && !texts.any(|text| has_reference(text))
    }

    pub(crate) fn describe(&self) -> ImportedGate {
        ImportedGate {
            server: self.server.clone(),
            gate: self.gate.clone(),
            runs: self.definition.upstream(),
            cwd: self.definition.cwd.clone(),
            folders: self.definition.folders().to_vec(),
            stored: self.secrets.stored.keys().cloned().collect(),
            missing: self.secrets.unset.iter().cloned().collect(),
            plain: self.secrets.plain.clone(),
            exists: self.exists,
            is_tried: self.is_tried,
            notes: self.notes.clone(),
        }
    }
}

impl<'a> Conversion<'a> {
    fn new(
        entry: &Value,
        origin: &'a EntryOrigin,
        gate: &Gate,
        given: &'a BTreeMap<String, Secret>,
    ) -> Result<Self, Obstacle> {
        Ok(Self {
            fields: EntryFields::new(entry)?,
            variables: Variables::new(origin, given),
            secrets: ImportSecrets::new(gate),
            definition: GateDefinition::default(),
            is_incomplete: false,
            notes: Vec::new(),
        })
    }

    pub(super) fn note(&mut self, sentence: impl Into<String>) {
        self.notes.push(sentence.into());
    }

    fn take_upstream(&mut self) -> Result<(), Obstacle> {
        let transport = self.fields.take_text(&["type", "transport", "transportType"])?;
        if transport.is_some_and(|transport| !TRANSPORTS.contains(&transport.as_str())) {
            return Err("its type is neither stdio nor HTTP, which are what a gate speaks".into());
        }
        // Jan writes an empty command beside a URL.
        self.fields.0.retain(|field, value| value != "" || field != "command" && field != "url");
        let has_command = ["command", "cmd"].iter().any(|field| self.fields.0.contains_key(*field));
        match (has_command, self.fields.take_text(&URL_FIELDS)?) {
            (true, None) => self.take_command(),
            (false, Some(url)) => self.take_remote(&url),
            _ => Err("it needs either a command or a URL".into()),
        }
    }

    /// Says where values came from, and names whatever is not carried over.
    fn explain(&mut self, client_fields: &ClientFields, address: &EntryAddress) {
        let lists = [
            ("Copied from this environment", Vec::from_iter(self.variables.from_environment.clone())),
            (
                "Copied from these files, whose later changes are not followed",
                Vec::from_iter(self.variables.from_files.clone()),
            ),
            ("Not set here, so the default is used", Vec::from_iter(self.variables.defaulted.clone())),
            ("Passed on from the broker's environment", self.definition.inherit().to_vec()),
            ("Not carried over", client_fields.dropped.clone()),
        ];
        for (what, names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
            self.note(format!("{what}: {}.", names.join(", ")));
        }
        let client = self.variables.origin.client;
        if self.definition.command.is_some() && client.is_some_and(|client| client.row().passes_environment) {
            self.note("It no longer gets the rest of its client's environment.");
        }
        if client_fields.is_disabled() {
            self.note("It is turned off and stays so. Its gate is not tried.");
        }
        if matches!(address.section, Section::Project(_)) {
            self.note("The new entry works only on this computer, so do not commit the project's file.");
        }
    }
}

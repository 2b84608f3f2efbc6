//! Fills in an entry's variables as its client would, and notes the values that a person has to give.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{MAIN_SEPARATOR_STR, Path};

use lanyard_api::Secret;
use serde_json::Value;

use super::keys::{NameKind, is_setting};
use super::{Obstacle, PROJECT_FOLDER, placeholder};
use crate::clients::VariableStyle;
use crate::file::FileSnapshot;
use crate::{McpClient, MissingValue, decode};

pub(super) const NEEDS_ONE_PROJECT: &str = "it needs the full path of whichever project is open. Move it to that project's own config, and import it there";

/// Where an entry was found.
#[derive(Clone, Default)]
pub(crate) struct EntryOrigin {
    /// None for a snippet.
    pub client: Option<McpClient>,
    /// The folder that its relative paths start from. None if that is whichever project its client has open.
    pub project: Option<String>,
    /// Whether it is in a project's own list, so that it starts in that folder even with no relative path.
    pub belongs_to_project: bool,
    /// VS Code's descriptions of the values that it asks for.
    pub inputs: Vec<Value>,
    /// Empty for a snippet, which could otherwise have any variable sent to its author.
    pub environment: BTreeMap<String, Secret>,
    pub home: String,
}

/// A piece of a value, once its variables are filled in.
pub(super) enum Part {
    Text(String),
    /// The value of a variable whose name or shape shows it to be a key.
    Key(String),
    /// A value that has not been given.
    Missing,
}

/// The variables of one entry.
pub(super) struct Variables<'a> {
    pub origin: &'a EntryOrigin,
    given: &'a BTreeMap<String, Secret>,
    pub missing: Vec<MissingValue>,
    pub from_environment: BTreeSet<String>,
    pub from_files: BTreeSet<String>,
    pub defaulted: BTreeSet<String>,
    /// Whether a value names the project's folder.
    pub uses_project: bool,
}

impl<'a> Variables<'a> {
    /// `given` has a person's answers, by the name of each [`MissingValue`].
    pub(super) fn new(origin: &'a EntryOrigin, given: &'a BTreeMap<String, Secret>) -> Self {
        let (from_environment, from_files, defaulted) = Default::default();
        Self {
            origin,
            given,
            missing: Vec::new(),
            from_environment,
            from_files,
            defaulted,
            uses_project: false,
        }
    }

    /// Fills in a variable's or a header's value. One that is only `${NAME}` cannot be meant as it stands, even for
    /// a client that fills in nothing.
    pub(super) fn fill_value(&mut self, field: &str, text: &str) -> Result<Vec<Part>, Obstacle> {
        let last = text.rsplit(' ').next().unwrap_or_default();
        let is_bare = last.strip_prefix('$').is_some_and(|name| is_name(name) && name == name.to_uppercase());
        let style = match self.style() {
            VariableStyle::Literal if last.starts_with("${") && last.ends_with('}') => VariableStyle::Braces,
            VariableStyle::Braces if is_bare => VariableStyle::Shell,
            style => style,
        };
        self.fill_in(style, field, text, &[])
    }

    /// Fills in a URL, a path or a word of a command line. The server fills in its `own` variables, as mcp-remote does.
    pub(super) fn fill(&mut self, field: &str, text: &str, own: &[String]) -> Result<Vec<Part>, Obstacle> {
        self.fill_in(self.style(), field, text, own)
    }

    /// The value of a variable of the client's environment.
    pub(super) fn variable(&mut self, name: &str, default: Option<&str>) -> Part {
        // The admin secret may be among these.
        let set = self.origin.environment.get(name).filter(|_| !name.starts_with("LANYARD_"));
        match (set.map(Secret::expose).filter(|value| !value.is_empty()), default) {
            _ if self.answer(name).is_some() => self.ask(name, "", None),
            (Some(value), _) => {
                self.from_environment.insert(name.into());
                classify(name, value)
            }
            (None, Some(default)) if placeholder::find(default).is_none() => {
                self.defaulted.insert(name.into());
                classify(name, default)
            }
            (None, _) => self.ask(name, "A variable of the client's environment", None),
        }
    }

    pub(super) fn is_set(&self, name: &str) -> bool {
        self.answer(name).is_some() || self.origin.environment.contains_key(name)
    }

    /// The one project that the entry is for. A person names it for a snippet that came with none.
    pub(super) fn project(&self) -> Option<&'a str> {
        self.origin
            .project
            .as_deref()
            .or_else(|| self.answer(PROJECT_FOLDER).filter(|_| self.origin.client.is_none()))
    }

    /// The folder that a person gave, for the client's projects to lie in.
    pub(super) fn projects_folder(&mut self) -> Result<Option<String>, Obstacle> {
        let Some(folder) = self.answer(PROJECT_FOLDER) else {
            if self.uses_project {
                let description = match self.origin.client {
                    Some(_) => "The folder that holds your projects, since this server works in the open one",
                    None => "The project's folder, since this server has a relative path",
                };
                self.ask(PROJECT_FOLDER, description, Some(false));
            }
            return Ok(None);
        };
        let folder = self.with_home(folder);
        if !Path::new(&folder).is_absolute() {
            return Err("its project folder must be a full path".into());
        }
        Ok(Some(folder))
    }

    /// Some servers expand `~` themselves, and some clients do it for them.
    pub(super) fn with_home(&self, path: &str) -> String {
        match path.strip_prefix('~') {
            Some(rest) if rest.is_empty() || rest.starts_with(['/', '\\']) => {
                format!("{}{rest}", self.origin.home)
            }
            _ => path.into(),
        }
    }

    /// The text of a file that the entry names.
    pub(super) fn read_file(&mut self, field: &str, path: &str) -> Result<String, Obstacle> {
        if self.origin.client.is_none() {
            return Err(format!(
                "its `{field}` names a file, which a snippet may not read. Import it from its client"
            ));
        }
        let path = Path::new(self.project().unwrap_or_default()).join(self.with_home(path));
        if !path.is_absolute() {
            return Err(NEEDS_ONE_PROJECT.into());
        }
        self.from_files.insert(path.display().to_string());
        let bytes = FileSnapshot::take(&path).map_err(|error| error.to_string())?.bytes;
        let bytes =
            bytes.ok_or_else(|| format!("its `{field}` names {}, which does not exist", path.display()))?;
        Ok(decode(&bytes).map_err(|fault| format!("{}, {fault}", path.display()))?.0)
    }

    fn style(&self) -> VariableStyle {
        self.origin.client.map_or(VariableStyle::Braces, |client| client.row().variables)
    }

    fn fill_in(
        &mut self,
        style: VariableStyle,
        field: &str,
        text: &str,
        own: &[String],
    ) -> Result<Vec<Part>, Obstacle> {
        if self.origin.client == Some(McpClient::Crush) && text.contains("$(") {
            return Err(format!("{field:?} comes from a command that only its client runs"));
        }
        let (mut parts, mut literal, mut rest, mut placeholders) = (Vec::new(), String::new(), text, 0);
        while let Some(c) = rest.chars().next() {
            match reference(style, rest).filter(|(name, _)| !own.iter().any(|own| own == name)) {
                Some((name, after)) => {
                    let is_at_start = parts.is_empty() && (literal.is_empty() || literal.ends_with('='));
                    self.add_literal(&mut parts, field, &std::mem::take(&mut literal), &mut placeholders);
                    push(&mut parts, self.resolve(name, is_at_start)?);
                    rest = after;
                }
                None => {
                    literal.push(c);
                    rest = rest.get(c.len_utf8()..).unwrap_or_default();
                }
            }
        }
        self.add_literal(&mut parts, field, &literal, &mut placeholders);
        Ok(parts)
    }

    /// Each placeholder in `text` is a value to ask for, named after `field`.
    fn add_literal(&mut self, parts: &mut Vec<Part>, field: &str, mut text: &str, count: &mut usize) {
        while let Some(found) = placeholder::find(text) {
            *count += 1;
            push(parts, Part::Text(text.get(..found.start).unwrap_or_default().into()));
            let name = if *count == 1 { field.into() } else { format!("{field}-{count}") };
            let is_key = NameKind::of(text.get(found.clone()).unwrap_or_default()).suggests_a_key();
            push(parts, self.ask(&name, "The entry has only a placeholder for it", is_key.then_some(true)));
            text = text.get(found.end..).unwrap_or_default();
        }
        push(parts, Part::Text(text.into()));
    }

    /// `name` is what stood between the braces.
    fn resolve(&mut self, name: &str, is_at_start: bool) -> Result<Part, Obstacle> {
        let (name, default) =
            name.split_once(":-").map_or((name, None), |(name, default)| (name, Some(default)));
        let (kind, name) = name.trim().split_once([':', '.']).unwrap_or(("", name.trim()));
        Ok(match (kind, name) {
            (_, "HOME" | "USERPROFILE") | ("", "userHome") => Part::Text(self.origin.home.clone()),
            ("", "/" | "pathSeparator") => Part::Text(MAIN_SEPARATOR_STR.into()),
            (
                _,
                "workspaceFolder"
                | "workspaceRoot"
                | "workspaceFolderBasename"
                | "CLAUDE_PROJECT_DIR"
                | "PWD",
            ) => {
                self.uses_project = true;
                let is_basename = name.ends_with("Basename");
                Part::Text(match self.project().map(|project| self.with_home(project)) {
                    Some(project) if is_basename => {
                        Path::new(&project).file_name().unwrap_or_default().display().to_string()
                    }
                    Some(project) => project,
                    // The gate starts the server in the open project, so this is the same folder.
                    None if is_at_start && !is_basename || self.origin.client.is_none() => ".".into(),
                    None => return Err(NEEDS_ONE_PROJECT.into()),
                })
            }
            ("input" | "inputs" | "secrets", _) => self.input(name),
            ("file", path) => Part::Key(self.read_file("{file:}", path)?.trim().into()),
            ("" | "env", _) if is_name(name) => self.variable(name, default),
            _ => return Err("it has a ${variable} that only its client can fill in".into()),
        })
    }

    /// VS Code keeps what a person typed for an input in its own store.
    fn input(&mut self, id: &str) -> Part {
        let input =
            self.origin.inputs.iter().find(|input| input.get("id").and_then(Value::as_str) == Some(id));
        let text = |field| input.and_then(|input| input.get(field)?.as_str());
        if let (None, Some(default)) =
            (self.answer(id), text("default").filter(|text| placeholder::find(text).is_none()))
        {
            self.defaulted.insert(id.into());
            return classify(id, default);
        }
        let is_key = input.and_then(|input| input.get("password")?.as_bool()).filter(|&is_key| is_key);
        self.ask(id, text("description").unwrap_or("The client keeps it in its own store"), is_key)
    }

    fn ask(&mut self, name: &str, description: &str, is_key: Option<bool>) -> Part {
        if let Some(answer) = self.answer(name) {
            return if is_key == Some(true) { Part::Key(answer.into()) } else { classify(name, answer) };
        }
        if !self.missing.iter().any(|missing| missing.name == name) {
            let is_key = is_key.unwrap_or_else(|| NameKind::of(name) != NameKind::Identifier);
            self.missing.push(MissingValue { name: name.into(), description: description.into(), is_key });
        }
        Part::Missing
    }

    fn answer(&self, name: &str) -> Option<&'a str> {
        self.given.get(name).map(|value| value.expose().trim()).filter(|value| !value.is_empty())
    }
}

/// The whole value. None if some of it is missing.
pub(super) fn joined(parts: &[Part]) -> Option<String> {
    let text = |part: &Part| match part {
        Part::Text(text) | Part::Key(text) => Some(text.clone()),
        Part::Missing => None,
    };
    parts.iter().map(text).collect()
}

pub(super) fn is_name(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(is_name_character)
}

pub(super) fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The inside of the variable that `text` starts with, and the text after it.
fn reference(style: VariableStyle, text: &str) -> Option<(&str, &str)> {
    match style {
        VariableStyle::Literal => None,
        VariableStyle::OpenCode => text
            .strip_prefix('{')
            .filter(|rest| rest.starts_with("env:") || rest.starts_with("file:"))?
            .split_once('}'),
        // Continue's `${{ secrets.NAME }}`.
        _ if text.starts_with("${{") => text.strip_prefix("${{")?.split_once("}}"),
        _ if text.starts_with("${") => text.strip_prefix("${")?.split_once('}'),
        VariableStyle::Braces => None,
        VariableStyle::Shell => {
            let rest = text.strip_prefix('$')?;
            let length = rest.find(|c| !is_name_character(c)).unwrap_or(rest.len());
            rest.split_at_checked(length).filter(|(name, _)| is_name(name))
        }
    }
}

fn classify(name: &str, value: &str) -> Part {
    if is_setting(name, value) { Part::Text(value.into()) } else { Part::Key(value.into()) }
}

/// Joins neighbouring text, so that a key is found even if a variable supplied a piece of it.
fn push(parts: &mut Vec<Part>, part: Part) {
    match (parts.last_mut(), part) {
        (_, Part::Text(text)) if text.is_empty() => {}
        (Some(Part::Text(last)), Part::Text(text)) => last.push_str(&text),
        (_, part) => parts.push(part),
    }
}

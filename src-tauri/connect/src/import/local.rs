//! Converts an entry that starts a command: its words, its variables and its folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Obstacle;
use super::command_keys::keys_in_word;
use super::env_file::parse_env_file;
use super::keys::{NameKind, is_flag};
use super::server::Conversion;
use super::variables::{NEEDS_ONE_PROJECT, Part, is_name, is_name_character, joined};
use crate::bridge_entry::is_lanyard;

/// Variables that belong to a desktop session, so a copy would go stale. The server gets the broker's.
const SESSION_VARIABLES: [&str; 7] = [
    "DISPLAY",
    "WAYLAND_DISPLAY",
    "XAUTHORITY",
    "XDG_RUNTIME_DIR",
    "SSH_AUTH_SOCK",
    "DOCKER_HOST",
    "DBUS_SESSION_BUS_ADDRESS",
];
const SHELLS: [&str; 4] = ["sh", "bash", "zsh", "fish"];
/// A server's shell has these without a copy.
const SHELLS_OWN_VARIABLES: [&str; 4] = ["HOME", "PATH", "PWD", "_"];
const SCRIPT_EXTENSIONS: [&str; 13] =
    ["js", "mjs", "cjs", "ts", "py", "rb", "php", "sh", "jar", "dll", "db", "sqlite", "json"];

/// A server's variables, before their keys are moved to the vault.
#[derive(Default)]
struct Environment {
    values: BTreeMap<String, Vec<Part>>,
    inherited: BTreeSet<String>,
}

impl Conversion<'_> {
    pub(super) fn take_command(&mut self) -> Result<(), Obstacle> {
        let mut words = self.take_words()?;
        let mut env = self.take_environment()?;
        self.move_assignments(&mut words, &mut env)?;
        self.keep_shell_variables(&words, &mut env);
        let (program, arguments) = words.split_first().ok_or("its command is empty")?;
        if program.is_empty() || is_lanyard(program) {
            return Err("its command is empty, or is Lanyard itself".into());
        }
        let program = self.fill_path("command", program)?;
        if !keys_in_word("", &program).is_empty() && !Path::new(&program).is_absolute() {
            return Err("the first word of its command looks like a key. Put each argument in `args`".into());
        }

        let own: Vec<_> = env.values.keys().cloned().collect();
        let (mut command, secrets_before) = (vec![program], self.secret_count());
        for (position, (previous, word)) in words.iter().zip(arguments).enumerate() {
            let flag = word
                .split_once('=')
                .map(|(flag, _)| flag)
                .into_iter()
                .chain([previous.as_str()])
                .find(|w| is_flag(w));
            let name = flag.map_or_else(
                || format!("argument-{}", position + 1),
                |flag| flag.trim_start_matches('-').into(),
            );
            let parts = self.variables.fill(&name, &self.variables.with_home(word), &own)?;
            command.push(self.secrets.protect_word(&name, previous, &parts));
        }
        if self.secret_count() > secrets_before {
            self.note(
                "Its command line has a key. Other processes can still read it there while the server runs.",
            );
        }

        let env_values: BTreeMap<_, _> = env
            .values
            .iter()
            .map(|(name, parts)| (name.clone(), self.secrets.protect_value(name, parts)))
            .collect();
        let project = self.variables.project();
        let has_relative_path =
            command.first().is_some_and(|program| program.contains('/') && is_relative(program))
                || command
                    .iter()
                    .skip(1)
                    .chain(env_values.values())
                    .any(|word| names_a_relative_path(word, project));
        self.take_folder(has_relative_path)?;
        self.definition.command = Some(command);
        self.definition.env = Some(env_values).filter(|env| !env.is_empty());
        self.definition.inherit = Some(Vec::from_iter(env.inherited)).filter(|names| !names.is_empty());
        Ok(())
    }

    fn take_words(&mut self) -> Result<Vec<String>, Obstacle> {
        if self.fields.0.get("command").is_some_and(Value::is_array) {
            return Ok([self.fields.take_list("command")?, self.fields.take_list("args")?].concat());
        }
        let program = self.fields.take_text(&["command", "cmd"])?.unwrap_or_default();
        let (program, args) = (program.trim(), self.fields.take_list("args")?);
        // Cursor takes a whole command line in `command`.
        if args.is_empty() && !program.contains(['"', '\'', '\\']) && !Path::new(program).exists() {
            return Ok(program.split_whitespace().map(Into::into).collect());
        }
        Ok([vec![program.into()], args].concat())
    }

    fn take_environment(&mut self) -> Result<Environment, Obstacle> {
        let (mut env, origin) = (Environment::default(), self.variables.origin);
        if origin.client.is_some_and(|client| client.row().passes_environment) {
            let is_set = |name: &&str| origin.environment.contains_key(*name) && !name.starts_with("DBUS");
            env.inherited.extend(SESSION_VARIABLES.into_iter().filter(is_set).map(String::from));
        }
        if let Some(path) = self.fields.take_text(&["envFile"])? {
            let path = self.fill_path("envFile", &path)?;
            let values = parse_env_file(&self.variables.read_file("envFile", &path)?);
            for (name, value) in values.map_err(|fault| format!("{path}, {fault}"))? {
                env.values.insert(name, vec![Part::Text(value.expose().into())]);
            }
        }
        for (name, value) in self.fields.take_map(&["env", "envs", "environment"])? {
            let passes_itself =
                [format!("${name}"), format!("${{{name}}}"), format!("${{env:{name}}}")].contains(&value);
            if passes_itself && SESSION_VARIABLES.contains(&name.as_str()) {
                env.inherited.insert(name);
            } else {
                env.inherited.remove(&name);
                env.values.insert(name.clone(), self.variables.fill_value(&name, &value)?);
            }
        }
        // Codex passes these on from its own environment.
        for name in self.fields.take_list("env_vars")? {
            self.pass_on(name, &mut env);
        }
        // Goose keeps these in its keyring.
        for name in self.fields.take_list("env_keys")? {
            env.values.entry(name.clone()).or_insert_with(|| vec![self.variables.variable(&name, None)]);
        }
        Ok(env)
    }

    /// Gives the server a variable that its client would pass on if it were set.
    fn pass_on(&mut self, name: String, env: &mut Environment) {
        if env.values.contains_key(&name) {
            return;
        }
        let is_needed = self.variables.is_set(&name) || NameKind::of(&name).suggests_a_key();
        if is_needed && !SESSION_VARIABLES.contains(&name.as_str()) {
            env.values.insert(name.clone(), vec![self.variables.variable(&name, None)]);
        } else if self.variables.origin.client.is_some() && !name.starts_with("LANYARD_") {
            env.inherited.insert(name);
        }
    }

    /// A shell fills in `$NAME` itself, from the environment that its client passed on.
    fn keep_shell_variables(&mut self, words: &[String], env: &mut Environment) {
        let program = words.first().and_then(|program| Path::new(program).file_stem());
        let is_shell = program.is_some_and(|program| SHELLS.iter().any(|shell| program == *shell));
        if !is_shell || !self.variables.origin.client.is_some_and(|client| client.row().passes_environment) {
            return;
        }
        for rest in words.iter().flat_map(|word| word.split('$').skip(1)) {
            let name = rest.split(|c| !is_name_character(c)).next().unwrap_or_default();
            if self.variables.is_set(name) && !SHELLS_OWN_VARIABLES.contains(&name) {
                self.pass_on(name.into(), env);
            }
        }
    }

    /// Takes keys off the command line where that changes nothing: `NAME=value program`, and Docker's `-e NAME=value`.
    fn move_assignments(&mut self, words: &mut Vec<String>, env: &mut Environment) -> Result<(), Obstacle> {
        let assignment = |word: &str| {
            word.split_once('=')
                .filter(|(name, _)| is_name(name))
                .map(|(name, value)| (name.to_owned(), value.to_owned()))
        };
        while let Some((name, value)) = words.first().and_then(|word| assignment(word)) {
            env.values.insert(name.clone(), self.variables.fill_value(&name, &value)?);
            words.remove(0);
        }
        let program = words.first().and_then(|program| Path::new(program).file_stem());
        if !program.is_some_and(|program| program == "docker" || program == "podman") {
            return Ok(());
        }
        let mut follows_flag = false;
        for word in words {
            if std::mem::replace(&mut follows_flag, word == "-e" || word == "--env") {
                match assignment(word) {
                    Some((name, value))
                        if NameKind::of(&name).suggests_a_key() && !env.values.contains_key(&name) =>
                    {
                        env.values.insert(name.clone(), self.variables.fill_value(&name, &value)?);
                        *word = name;
                    }
                    None if is_name(word) => self.pass_on(word.clone(), env),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Sets `cwd` and `folders`, so that a relative path means what it meant to the client.
    fn take_folder(&mut self, has_relative_path: bool) -> Result<(), Obstacle> {
        let names_project = self.variables.uses_project;
        let cwd = self.fields.take_text(&["cwd"])?.filter(|cwd| !cwd.is_empty());
        let cwd = cwd.map(|cwd| self.fill_path("cwd", &cwd)).transpose()?;
        let (origin, is_fixed) = (self.variables.origin, cwd.as_deref().is_some_and(|cwd| !is_relative(cwd)));
        self.variables.uses_project |= !is_fixed && (has_relative_path || cwd.is_some());

        if let Some(project) = self.variables.project().map(|project| self.variables.with_home(project)) {
            let starts_there = self.variables.uses_project || origin.belongs_to_project;
            let within = |cwd: String| {
                PathBuf::from_iter(Path::new(&project).join(cwd).components()).display().to_string()
            };
            self.definition.cwd = cwd.map(within).or_else(|| starts_there.then(|| project.clone()));
            self.definition.folders = origin.client.map(|_| vec![project]);
            return Ok(());
        }
        let is_elsewhere = cwd.as_deref().is_some_and(|cwd| Path::new(cwd) != Path::new("."));
        if origin.client.is_some() && is_elsewhere && (names_project || !is_fixed) {
            return Err(NEEDS_ONE_PROJECT.into());
        }
        self.definition.cwd = cwd.filter(|_| is_fixed);
        self.definition.folders = self.variables.projects_folder()?.map(|folder| vec![folder]);
        self.is_incomplete |= self.variables.uses_project && self.definition.folders.is_none();
        if origin.client.is_some() && !is_fixed && !self.is_incomplete && self.definition.folders.is_none() {
            self.note("It starts in your home folder, and is not told which project is open until its gate has folders.");
        }
        Ok(())
    }

    /// A path cannot refer to a secret, so a value that is missing from it cannot wait.
    fn fill_path(&mut self, field: &str, path: &str) -> Result<String, Obstacle> {
        let filled = joined(&self.variables.fill(field, &self.variables.with_home(path), &[])?);
        self.is_incomplete |= filled.is_none();
        Ok(filled.unwrap_or_else(|| self.variables.origin.home.clone()))
    }

    fn secret_count(&self) -> usize {
        self.secrets.stored.len() + self.secrets.unset.len()
    }
}

fn is_relative(path: &str) -> bool {
    !Path::new(path).has_root()
}

/// Whether a word is plainly a relative path: it starts with a dot, or names a script, a data file, or something
/// that is in `project`.
fn names_a_relative_path(word: &str, project: Option<&str>) -> bool {
    let path = word.rsplit('=').next().unwrap_or(word);
    let first = path.split(['/', '\\', ':']).next().unwrap_or_default();
    let is_file =
        Path::new(path).extension().is_some_and(|own| SCRIPT_EXTENSIONS.iter().any(|known| own == *known));
    let is_in =
        |project: &str| !path.is_empty() && is_relative(path) && Path::new(project).join(path).exists();
    [".", "..", ".env"].contains(&first)
        || project.is_some_and(is_in)
        || is_file
            && is_relative(path)
            && !path.starts_with(['@', '~', '$', '{'])
            && !path.contains([':', ' '])
}

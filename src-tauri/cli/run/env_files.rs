//! The variables of `--env-file`, and the keys that they refer to.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::process::Command;

use lanyard_api::{Secret, key_scope};
use lanyard_broker::{fill_secrets, secrets_named_in};
use lanyard_client::Client;
use lanyard_connect::{EnvFile, EnvVariable};
use lanyard_policy::{Mode, Scope, covers};

use crate::error::{CliError, or_lacks};
use crate::input::{name_of, read_text};
use crate::output::{comma_list, escape_controls};
use crate::terminal::eprint_line;

/// The real keys, by the names of their secrets.
pub(crate) type Keys = BTreeMap<String, Secret>;

#[derive(Default)]
pub(crate) struct Variables {
    /// Each value still holds its references.
    templates: BTreeMap<String, Secret>,
}

impl Variables {
    /// A later file wins over an earlier one.
    pub(crate) async fn read(paths: &[PathBuf]) -> Result<Self, CliError> {
        let mut variables = Self::default();
        for path in paths {
            let source = name_of(path);
            let file = EnvFile::parse(read_text(path).await?.expose());
            let file = file.map_err(|fault| CliError::Failed(format!("{source}, {fault}")))?;
            for EnvVariable { line, name, value, has_expansion, .. } in file.variables {
                fill_secrets(value.expose(), |_| Ok(String::new())).map_err(|refusal| {
                    CliError::Failed(format!("{source}, line {line}: {}", refusal.detail))
                })?;
                if has_expansion {
                    eprint_line(escape_controls(format_args!(
                        "warning: {source}, line {line}: ${{…}} is not expanded, so {name} is passed as written"
                    )));
                }
                variables.templates.insert(name, value);
            }
        }
        Ok(variables)
    }

    /// A misspelt name would hand over the key that it was meant to hold back, so it is an error.
    pub(crate) fn without(mut self, names: &[String]) -> Result<Self, CliError> {
        if !names.iter().all(|name| self.templates.contains_key(name)) {
            // The name that was given is not quoted: it may be the key itself.
            let known = escape_controls(comma_list(self.templates.keys()));
            return Err(CliError::Usage(format!("--skip takes one of the file's variables: {known}")));
        }
        self.templates.retain(|name, _| !names.contains(name));
        Ok(self)
    }

    pub(crate) fn key_names(&self) -> BTreeSet<String> {
        self.templates.values().flat_map(|template| secrets_named_in([template.expose()])).collect()
    }

    /// `given`, and a scope for each key that none of them covers.
    pub(crate) fn scopes_with(&self, given: &[Scope]) -> Result<Vec<Scope>, CliError> {
        let mut scopes = given.to_vec();
        for name in self.key_names() {
            let needed = key_scope(&name).map_err(|error| CliError::Failed(error.to_string()))?;
            if !given.iter().any(|held| covers(held, &needed, Mode::Production)) {
                scopes.push(needed);
            }
        }
        Ok(scopes)
    }

    pub(crate) async fn fetch_keys(&self, client: &Client, token: &Secret) -> Result<Keys, CliError> {
        let mut keys = Keys::new();
        for name in self.key_names() {
            let key = client.release_key(token, &name).await.map_err(or_lacks("releasable keys"));
            let key = key.map_err(|error| error.followed_by(&self.how_to_skip(&name)))?;
            keys.insert(name, key);
        }
        Ok(keys)
    }

    fn how_to_skip(&self, key: &str) -> String {
        let holds_it =
            |template: &Secret| secrets_named_in([template.expose()]).iter().any(|name| name == key);
        let holders = self.templates.iter().filter(|(_, template)| holds_it(template));
        let flags: Vec<_> = holders.map(|(name, _)| format!("--skip {name}")).collect();
        format!("If the command does not need it, pass {}", flags.join(" "))
    }

    /// Sets each variable for `command`, over any that it would inherit.
    pub(crate) fn give_to(&self, command: &mut Command, keys: &Keys) -> Result<(), CliError> {
        for (name, template) in &self.templates {
            let key = |name: &str| Ok(keys.get(name).map_or("", Secret::expose).to_owned());
            let value = fill_secrets(template.expose(), key);
            command.env(name, value.map_err(|refusal| CliError::Failed(refusal.detail))?);
        }
        Ok(())
    }
}

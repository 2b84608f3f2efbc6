//! Reads settings from environment variables, and names the one at fault.

use std::env::{self, VarError};

/// A flag or variable that cannot be used. The value is never repeated: it may be a secret.
#[derive(Debug, thiserror::Error)]
#[error("{name} {fault}")]
pub struct SettingsError {
    /// The flag or variable.
    pub name: String,
    /// What is wrong with it, as the rest of a sentence that starts with its name.
    pub fault: String,
}

/// A setting's text, and the name it was given under.
pub(crate) struct RawSetting {
    pub name: String,
    pub text: String,
}

/// The variable `name`, less the line end that a file of variables saved on Windows leaves on it.
pub fn variable(name: &str) -> Result<Option<String>, SettingsError> {
    match env::var(name) {
        Ok(mut text) => {
            text.truncate(text.trim_end_matches(['\r', '\n']).len());
            Ok(Some(text))
        }
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => {
            Err(SettingsError { name: name.into(), fault: "is not valid UTF-8".into() })
        }
    }
}

impl RawSetting {
    /// `LANYARD_<suffix>` or else AgentWrit's `AA_<suffix>`, as it stands.
    pub(crate) fn exactly(suffix: &str) -> Result<Option<Self>, SettingsError> {
        Ok(Self::spellings(suffix)?.into_iter().next())
    }

    /// The same, trimmed. A blank one counts as unset.
    pub(crate) fn setting(suffix: &str) -> Result<Option<Self>, SettingsError> {
        Ok(Self::spellings(suffix)?.into_iter().find_map(Self::unless_blank))
    }

    pub(crate) fn named(name: &str) -> Result<Option<Self>, SettingsError> {
        Ok(variable(name)?.map(|text| Self { name: name.into(), text }))
    }

    pub(crate) fn unless_blank(self) -> Option<Self> {
        Some(Self { text: self.text.trim().into(), ..self }).filter(|given| !given.text.is_empty())
    }

    /// What `read` makes of the text, or an error saying that it `must` be otherwise.
    pub(crate) fn parse<T>(
        &self,
        must: &str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T, SettingsError> {
        read(&self.text).ok_or_else(|| self.fault(format!("must {must}")))
    }

    pub(crate) fn fault(&self, fault: impl Into<String>) -> SettingsError {
        SettingsError { name: self.name.clone(), fault: fault.into() }
    }

    fn spellings(suffix: &str) -> Result<Vec<Self>, SettingsError> {
        ["LANYARD_", "AA_"]
            .iter()
            .filter_map(|prefix| Self::named(&format!("{prefix}{suffix}")).transpose())
            .collect()
    }
}

//! How a gate's definition names stored secrets: `{{secret:NAME}}`.

use lanyard_api::{GateDefinition, Segment, secret_reference};

use super::records::RecordMap;
use super::refusal::Refusal;
use super::secret::SecretRecord;

pub(crate) const SECRET_REFERENCE_START: &str = "{{secret:";

pub(crate) fn refers_to(gate: &GateDefinition, secret: &str) -> bool {
    let reference = secret_reference(secret);
    let values = gate.env.iter().chain(&gate.headers).flat_map(|map| map.values());
    let client_secret = gate.oauth.iter().flat_map(|client| &client.client_secret);
    values
        .chain(gate.command.iter().flatten())
        .chain(&gate.url)
        .chain(&gate.token_value)
        .chain(client_secret)
        .any(|template| template.contains(&reference))
}

/// Replaces each reference with its `value`. It makes one pass, so a value that looks like a reference stays as it is.
pub fn fill_secrets(
    template: &str,
    value: impl Fn(&str) -> Result<String, Refusal>,
) -> Result<String, Refusal> {
    let mut parts = template.split(SECRET_REFERENCE_START);
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let reference = part.split_once("}}").filter(|(name, _)| name.parse::<Segment>().is_ok());
        let (name, rest) = reference.ok_or_else(|| {
            Refusal::invalid(
                "a secret is written {{secret:NAME}}, with letters, digits, '.', '-' and '_' in NAME",
            )
        })?;
        filled.push_str(&value(name)?);
        filled.push_str(rest);
    }
    Ok(filled)
}

/// The same with each value trimmed, for a place that takes no command's output.
pub(crate) fn fill_stored_secrets(
    template: &str,
    secrets: &RecordMap<SecretRecord>,
) -> Result<String, Refusal> {
    fill_secrets(template, |name| match secrets.get(name).map(|secret| secret.current.source.value()) {
        Some(Some(value)) => Ok(value.expose().trim().into()),
        Some(None) => Err(Refusal::invalid(format!(
            "the secret {name} comes from a command, which cannot be used here"
        ))
        .hint("Store the value itself")),
        None => Err(Refusal::invalid(format!("the secret {name} is not stored")).hint("Store it first")),
    })
}

/// The name in each reference, with repeats.
pub fn secrets_named_in<'a, T: AsRef<str> + ?Sized + 'a>(
    templates: impl IntoIterator<Item = &'a T>,
) -> Vec<String> {
    let references =
        templates.into_iter().flat_map(|template| template.as_ref().split(SECRET_REFERENCE_START).skip(1));
    references.filter_map(|rest| Some(rest.split_once("}}")?.0.into())).collect()
}

//! Where each secret's value will stand, and the mistakes that this shows.

use std::collections::HashMap;

use lanyard_api::{GateDefinition, GateKind, Secret, SecretPlace, SecretUserKind, secret_reference};

use super::records::Records;
use super::secret_references::secrets_named_in;

const CLIENT_SECRET: &str = "client_secret";
const SCHEMES: [&str; 3] = ["bearer", "basic", "token"];

impl Records {
    /// By the secret's name, whether or not it is stored.
    pub(crate) fn secret_places(&self) -> HashMap<String, Vec<SecretPlace>> {
        let mut places: HashMap<_, Vec<_>> = HashMap::new();
        let mut add = |kind: SecretUserKind, name: &str, place: String, text: &str| {
            let mut secrets = secrets_named_in([text]);
            secrets.dedup();
            for secret in secrets {
                let template = (kind == SecretUserKind::Gate).then(|| text.into());
                let place =
                    SecretPlace { kind: kind.into(), name: name.into(), place: place.clone(), template };
                places.entry(secret).or_default().push(place);
            }
        };
        for (name, gate) in &self.gates {
            templates(&gate.definition)
                .for_each(|(place, text)| add(SecretUserKind::Gate, name, place, text));
        }
        for (name, webhook) in &self.webhooks {
            add(SecretUserKind::Webhook, name, "url".into(), webhook.url.expose());
            for (header, text) in &webhook.headers {
                add(SecretUserKind::Webhook, name, format!("header {header}"), text.expose());
            }
        }
        for (name, list) in &self.deny_list {
            for (header, text) in list.0.headers.iter().flatten() {
                add(SecretUserKind::DenyList, name, format!("header {header}"), text.expose());
            }
        }
        places
    }

    pub(crate) fn places_of(&self, secret: &str) -> Vec<SecretPlace> {
        self.secret_places().remove(secret).unwrap_or_default()
    }

    /// Those of the gates in `places` whose probe is sent with `secret`. A gate that lacks another secret can try none.
    pub(crate) fn probing_gates(&self, secret: &str, places: &[SecretPlace]) -> Vec<String> {
        let lacks_another = |gate| {
            let names = secrets_named_in(templates(gate).map(|(_, text)| text));
            names.iter().any(|name| name != secret && !self.secrets.contains_key(name))
        };
        let is_probed = |place: &&SecretPlace| {
            let gate = self.gates.get(&place.name).map(|gate| &gate.definition);
            let Some((gate, probe)) = gate.and_then(|gate| Some((gate, gate.probe_call()?))) else {
                return false;
            };
            match place.place.as_str() {
                _ if lacks_another(gate) => false,
                CLIENT_SECRET => false,
                "token_value" if gate.kind == GateKind::Mcp => probe.target != "tools/list",
                "token_value" => probe.arguments.is_some(),
                _ => true,
            }
        };
        gates_in(places.iter().filter(is_probed))
    }
}

/// Each once.
pub(crate) fn gates_in<'a>(places: impl IntoIterator<Item = &'a SecretPlace>) -> Vec<String> {
    let gates = places.into_iter().filter(|place| place.kind == SecretUserKind::Gate);
    let mut names: Vec<_> = gates.map(|place| place.name.clone()).collect();
    names.dedup();
    names
}

/// A place that a command's output cannot go to. A sign-in stores its client's secret, and the others must work
/// when no command does.
pub(crate) fn needs_a_stored_value(place: &SecretPlace) -> bool {
    place.kind != SecretUserKind::Gate || place.place == CLIENT_SECRET
}

/// Says where `value` would follow a scheme, if it starts with one itself. It quotes nothing of the value.
pub(crate) fn doubled_scheme(name: &str, value: &Secret, places: &[SecretPlace]) -> Option<String> {
    let (first_word, _) = value.expose().trim().split_once(char::is_whitespace)?;
    let is_scheme = |word: &str| SCHEMES.iter().any(|scheme| scheme.eq_ignore_ascii_case(word));
    places.iter().find_map(|SecretPlace { name: gate, place, template, .. }| {
        let (before, _) = template.as_ref()?.split_once(&secret_reference(name))?;
        let scheme = before.strip_suffix(' ')?.trim_end().rsplit([' ', ':', '=']).next()?;
        (scheme.eq_ignore_ascii_case(first_word) || is_scheme(scheme) && is_scheme(first_word)).then(|| {
            format!(
                "starts with a scheme, and the gate {gate} already puts `{scheme}` before it in its {place}"
            )
        })
    })
}

fn templates(gate: &GateDefinition) -> impl Iterator<Item = (String, &String)> {
    let headers = gate.headers.iter().flatten().map(|(name, text)| (format!("header {name}"), text));
    let variables = gate.env.iter().flatten().map(|(name, text)| (format!("variable {name}"), text));
    let arguments =
        gate.command.iter().flatten().enumerate().map(|(at, word)| (format!("argument {at}"), word));
    let client_secret = gate.oauth.as_ref().and_then(|client| client.client_secret.as_ref());
    let others = [
        ("url", gate.url.as_ref()),
        ("token_value", gate.token_value.as_ref()),
        (CLIENT_SECRET, client_secret),
    ];
    let others = others.into_iter().filter_map(|(place, text)| Some((place.into(), text?)));
    headers.chain(variables).chain(arguments).chain(others)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scheme_is_doubled_only_where_the_place_has_one_too() {
        for (template, value, is_doubled) in [
            ("Bearer {{secret:k}}", "Bearer abc", true),
            ("token  {{secret:k}}", " bearer\tabc", true),
            ("Authorization:Bearer {{secret:k}}", "Token abc", true),
            ("SSWS {{secret:k}}", "ssws abc", true),
            ("{{secret:k}}", "Bearer abc", false),
            ("Authorization: {{secret:k}}", "Bearer abc", false),
            ("Bearer {{secret:k}}", "Bearerabc", false),
            ("Bearer {{secret:k}}", "two words", false),
            ("Bearer {{secret:other}} {{secret:k}}", "Bearer abc", false),
        ] {
            let (kind, template) = (SecretUserKind::Gate.into(), Some(template.into()));
            let place = SecretPlace { kind, name: "g".into(), place: "header A".into(), template };
            let said = doubled_scheme("k", &value.into(), std::slice::from_ref(&place));
            assert_eq!(said.is_some(), is_doubled, "{place:?} {value}");
            assert!(!said.unwrap_or_default().contains("abc"));
        }
    }
}

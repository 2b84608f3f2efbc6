//! Finds the keys in a gate's definition, by the rule that Import uses, and moves them out of it.
//!
//! Each value has a place, by which `not_secret` names it: a variable's or header's name, `?NAME` for a parameter of
//! the URL, `/N` for the Nth segment of its path, `#N` for the command's Nth argument, `token_value`, or the OAuth
//! client's `client_secret`.

use lanyard_api::{GateDefinition, Secret, secret_reference};
use lanyard_policy::Gate;
use percent_encoding::percent_decode_str;

use crate::import::{is_setting, keys_in_word, looks_random, split_key};
use crate::references::{has_reference, referenced_names};

const TOKEN_VALUE: &str = "token_value";
const CLIENT_SECRET: &str = "client_secret";

/// So that a secret's name, with its gate's before it, stays within the limit.
const MAX_PLACE_IN_NAME: usize = 128;

/// A value that a definition holds in the clear.
struct PlainValue<'a> {
    place: &'a str,
    text: &'a str,
    looks_like_key: bool,
}

/// Whether a key that was typed into a gate's form may be stored under some name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameUse {
    /// No secret has it.
    Free,
    /// A secret has it, and nothing but this gate uses that secret.
    Replaceable,
    /// Something else depends on the secret that has it.
    Taken,
}

/// The places whose values look like keys and are not in the vault, but for those in `not_secret`.
pub fn exposed_keys(definition: &GateDefinition) -> Vec<String> {
    let mut places = Vec::new();
    replace_values(&mut definition.clone(), |value| {
        if is_exposed(&value, definition.not_secret.as_deref())
            && !places.iter().any(|known| known == value.place)
        {
            places.push(value.place.to_owned());
        }
        None
    });
    places
}

/// Puts a reference in place of each exposed key and of each value at `also`, and returns the secrets to store.
///
/// A key takes the name of the one that stood in its place `before`, and so replaces it. A secret that something else
/// uses, or that the definition still refers to, is never overwritten.
pub fn seal_keys(
    gate: &Gate,
    definition: &mut GateDefinition,
    also: &[String],
    before: Option<&GateDefinition>,
    name_use: impl Fn(&str) -> NameUse,
) -> Vec<(String, Secret)> {
    let not_secret = definition.not_secret.clone();
    let (kept, old) = (references(definition), before.map(references).unwrap_or_default());
    let mut secrets: Vec<(String, Secret)> = Vec::new();
    replace_values(definition, |value| {
        if !is_exposed(&value, not_secret.as_deref()) && !also.iter().any(|place| place == value.place) {
            return None;
        }
        let replaced = old.iter().filter(|(place, name)| {
            place.eq_ignore_ascii_case(value.place) && name_use(name) == NameUse::Replaceable
        });
        let stem = secret_name(gate, value.place);
        let own = std::iter::once(stem.clone()).chain((2..).map(|copy| format!("{stem}.{copy}")));
        let name = replaced.map(|(_, name)| name.clone()).chain(own).find(|name| {
            name_use(name) != NameUse::Taken
                && kept.iter().all(|(_, kept)| kept != name)
                && secrets.iter().all(|(used, _)| used != name)
        })?;
        let reference = secret_reference(&name);
        secrets.push((name, value.text.into()));
        Some(reference)
    });
    secrets
}

/// The place and the name of each secret that a definition refers to.
fn references(definition: &GateDefinition) -> Vec<(String, String)> {
    let GateDefinition { command, env, headers, url, token_value, oauth, .. } = definition;
    let mut found = Vec::new();
    let mut note = |place: &str, text: &str| {
        found.extend(referenced_names(text).map(|name| (place.to_owned(), name.to_owned())));
    };
    for (number, word) in command.iter().flatten().enumerate() {
        note(&format!("#{number}"), word);
    }
    for (name, value) in env.iter().chain(headers).flatten() {
        note(name, value);
    }
    note(TOKEN_VALUE, token_value.as_deref().unwrap_or_default());
    note(
        CLIENT_SECRET,
        oauth.as_ref().and_then(|client| client.client_secret.as_deref()).unwrap_or_default(),
    );
    replace_in_url(url.as_deref().unwrap_or_default(), &mut |place, text, _| {
        note(place, text);
        None
    });
    found
}

fn is_exposed(value: &PlainValue<'_>, not_secret: Option<&[String]>) -> bool {
    value.looks_like_key && !not_secret.unwrap_or_default().iter().any(|place| place == value.place)
}

fn secret_name(gate: &Gate, place: &str) -> String {
    let place = match place {
        TOKEN_VALUE => "token",
        _ if place.starts_with('#') => "argument",
        _ if place == "?" || place.starts_with('/') => "url",
        _ => place.trim_start_matches('?'),
    };
    let safe = |c: char| if c.is_ascii_alphanumeric() || "._-".contains(c) { c } else { '_' };
    format!("{gate}.{}", place.chars().take(MAX_PLACE_IN_NAME).map(safe).collect::<String>())
}

/// Shows `replace` each value that is neither blank nor a reference already, and puts what it returns in its place.
fn replace_values(
    definition: &mut GateDefinition,
    mut replace: impl FnMut(PlainValue<'_>) -> Option<String>,
) {
    let mut visit = |place: &str, text: &str, looks_like_key: bool| {
        if is_plain(text) { replace(PlainValue { place, text, looks_like_key }) } else { None }
    };
    let GateDefinition { command, env, headers, url, token_value, oauth, .. } = definition;
    if let Some(command) = command {
        replace_in_command(command, &mut visit);
    }
    if let Some(url) = url {
        *url = replace_in_url(url, &mut visit);
    }
    for (name, value) in env.iter_mut().chain(headers).flatten().filter(|(_, value)| is_plain(value)) {
        let found = split_key(name, value.trim());
        let (scheme, text) = found.unwrap_or(("", value.trim()));
        if let Some(reference) = visit(name, text, found.is_some()) {
            *value = format!("{scheme}{reference}");
        }
    }
    let client_secret = oauth.as_mut().and_then(|client| client.client_secret.as_mut());
    for (place, value) in [(TOKEN_VALUE, token_value.as_mut()), (CLIENT_SECRET, client_secret)] {
        if let Some(value) = value
            && let Some(reference) = visit(place, value.trim(), true)
        {
            *value = reference;
        }
    }
}

fn is_plain(text: &str) -> bool {
    !text.trim().is_empty() && !has_reference(text)
}

/// The program itself cannot be a secret.
fn replace_in_command(command: &mut [String], visit: &mut impl FnMut(&str, &str, bool) -> Option<String>) {
    let typed = command.to_vec();
    let arguments = (1..).zip(command.iter_mut().skip(1).zip(&typed));
    for (number, (word, previous)) in arguments.filter(|(_, (word, _))| is_plain(word)) {
        for key in keys_in_word(previous, word).into_iter().rev() {
            if let Some(reference) =
                word.get(key.clone()).and_then(|text| visit(&format!("#{number}"), text, true))
            {
                word.replace_range(key, &reference);
            }
        }
    }
}

/// Works on the text, since a URL parser would encode the braces of a reference. Values are decoded, because a gate
/// encodes the secrets that it puts in a URL.
fn replace_in_url(url: &str, visit: &mut impl FnMut(&str, &str, bool) -> Option<String>) -> String {
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy();
    let (url, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    let (base, query) = url.split_once('?').map_or((url, None), |(base, query)| (base, Some(query)));

    // The scheme, the gap between its slashes and the host come before the path.
    let mut parts = base.split('/');
    let mut replaced = parts.by_ref().take(3).collect::<Vec<_>>().join("/");
    for (number, segment) in (1..).zip(parts) {
        let text = decoded(segment);
        let sealed = visit(&format!("/{number}"), &text, looks_random(&text));
        replaced.extend(["/", sealed.as_deref().unwrap_or(segment)]);
    }
    for (index, pair) in query.into_iter().flat_map(|query| query.split('&')).enumerate() {
        let (start, value) = pair.split_at(pair.find('=').map_or(0, |at| at + 1));
        let (name, text) = (decoded(start.trim_end_matches('=')), decoded(value));
        let sealed = visit(&format!("?{name}"), &text, !is_setting(&name, &text));
        replaced.extend([if index == 0 { "?" } else { "&" }, start, sealed.as_deref().unwrap_or(value)]);
    }
    replaced + fragment
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    const RANDOM: &str = "a1B2c3D4e5F6g7H8i9J0";

    fn gate(mut fields: Value) -> GateDefinition {
        fields["kind"] = "mcp".into();
        serde_json::from_value(fields).unwrap()
    }

    /// The sealed definition and the secrets, in a vault where `g.API_KEY` is another gate's.
    fn sealed(mut definition: GateDefinition, also: &[&str]) -> (GateDefinition, Value) {
        let also: Vec<_> = also.iter().map(ToString::to_string).collect();
        let name_use = |name: &str| if name == "g.API_KEY" { NameUse::Taken } else { NameUse::Free };
        let secrets = seal_keys(&"g".parse().unwrap(), &mut definition, &also, None, name_use);
        assert_eq!(exposed_keys(&definition), [""; 0]);
        (definition, secrets.iter().map(|(name, value)| (name.clone(), json!(value.expose()))).collect())
    }

    #[test]
    fn keys_are_sealed_settings_stay_and_a_persons_choice_wins_either_way() {
        let env = json!({
            "API_KEY": " k1\n", "AUTH_ENABLED": "true", "GIT_AUTHOR_NAME": "Ada", "CITY": "Oslo",
            "SORT_KEY": RANDOM, "OTHER_KEY": "{{secret:shared}}", "EMPTY_KEY": "",
        });
        let typed = gate(json!({ "env": env, "token_value": "word", "not_secret": ["SORT_KEY"] }));
        assert_eq!(exposed_keys(&typed), ["API_KEY", "token_value"]);

        let (saved, secrets) = sealed(typed, &["CITY"]);
        let mut expected = env;
        expected["API_KEY"] = "{{secret:g.API_KEY.2}}".into();
        expected["CITY"] = "{{secret:g.CITY}}".into();
        assert_eq!(json!(saved.env), expected);
        assert_eq!(secrets, json!({ "g.API_KEY.2": "k1", "g.CITY": "Oslo", "g.token": "word" }));
    }

    /// The names that the keys of `typed` get. The vault has `shared`, which another gate uses, `own` and `g.KEY`.
    fn names_given(before: Value, typed: Value) -> Vec<String> {
        let name_use = |name: &str| match name {
            "shared" => NameUse::Taken,
            "own" | "g.KEY" => NameUse::Replaceable,
            _ => NameUse::Free,
        };
        let secrets = seal_keys(&"g".parse().unwrap(), &mut gate(typed), &[], Some(&gate(before)), name_use);
        secrets.into_iter().map(|(name, _)| name).collect()
    }

    #[test]
    fn a_new_key_replaces_the_one_that_stood_in_its_place() {
        let definitions: [fn(&str) -> Value; 5] = [
            |key| json!({ "env": { "KEY": key } }),
            |key| json!({ "headers": { "Authorization": format!("Bearer {key}") } }),
            |key| json!({ "url": format!("https://a.test/mcp?api_key={key}") }),
            |key| json!({ "command": ["server", "--api-key", key] }),
            |key| json!({ "token_value": key }),
        ];
        for with in definitions {
            assert_eq!(names_given(with("{{secret:own}}"), with(RANDOM)), ["own"]);
        }
        // One that an earlier gate of this name left behind.
        assert_eq!(names_given(json!({}), json!({ "env": { "KEY": RANDOM } })), ["g.KEY"]);
    }

    #[test]
    fn a_new_key_never_replaces_one_that_is_shared_missing_or_still_referred_to() {
        let before = |name| json!({ "env": { "API_KEY": secret_reference(name) } });
        let typed = json!({ "env": { "API_KEY": RANDOM } });
        assert_eq!(names_given(before("shared"), typed.clone()), ["g.API_KEY"]);
        assert_eq!(names_given(before("missing"), typed), ["g.API_KEY"]);
        let moved = json!({ "env": { "API_KEY": RANDOM, "OLD_KEY": "{{secret:own}}" } });
        assert_eq!(names_given(before("own"), moved), ["g.API_KEY"]);
    }

    #[test]
    fn a_headers_scheme_is_not_part_of_its_secret() {
        let (saved, secrets) = sealed(gate(json!({ "headers": { "Authorization": "bearer  k1" } })), &[]);
        assert_eq!(json!(saved.headers), json!({ "Authorization": "bearer  {{secret:g.Authorization}}" }));
        assert_eq!(secrets, json!({ "g.Authorization": "k1" }));
    }

    #[test]
    fn only_the_key_in_a_command_is_sealed() {
        let command =
            [RANDOM, "--auth", "none", "--api-key", "k1", "postgres://me:k2@db/a", "--token=public"];
        let typed = gate(json!({ "command": command, "not_secret": ["#6"] }));
        assert_eq!(exposed_keys(&typed), ["#4", "#5"]);

        let (saved, secrets) = sealed(typed, &[]);
        let mut expected = command;
        expected[4] = "{{secret:g.argument}}";
        expected[5] = "postgres://me:{{secret:g.argument.2}}@db/a";
        assert_eq!(saved.command.unwrap(), expected);
        assert_eq!(secrets, json!({ "g.argument": "k1", "g.argument.2": "k2" }));
    }

    #[test]
    fn an_oauth_clients_secret_is_always_a_key() {
        let (saved, secrets) =
            sealed(gate(json!({ "oauth": { "client_id": RANDOM, "client_secret": "on" } })), &[]);
        assert_eq!(
            json!(saved.oauth),
            json!({ "client_id": RANDOM, "client_secret": "{{secret:g.client_secret}}" })
        );
        assert_eq!(secrets, json!({ "g.client_secret": "on" }));
    }

    #[test]
    fn a_key_in_a_urls_query_or_path_is_sealed_decoded() {
        let url = format!("https://a.test/v1beta1/{RANDOM}/mcp?page=2&api_key=k%2F1&api_key=k2&{RANDOM}#top");
        let typed = gate(json!({ "url": url }));
        assert_eq!(exposed_keys(&typed), ["/2", "?api_key", "?"]);

        let (saved, secrets) = sealed(typed, &[]);
        let expected = "https://a.test/v1beta1/{{secret:g.url}}/mcp?page=2&api_key={{secret:g.api_key}}\
                        &api_key={{secret:g.api_key.2}}&{{secret:g.url.2}}#top";
        assert_eq!(saved.url.unwrap(), expected);
        assert_eq!(
            secrets,
            json!({ "g.url": RANDOM, "g.api_key": "k/1", "g.api_key.2": "k2", "g.url.2": RANDOM })
        );
    }

    #[test]
    fn text_in_which_nothing_is_replaced_comes_back_whole() {
        let pieces = ["", "/", "?", "&", "=", "#", "%", "%2F", "é", "https://", "{{secret:a}}"];
        for number in 0..pieces.len().pow(4) {
            let piece = |place| pieces[number / pieces.len().pow(place) % pieces.len()];
            let url: String = (0..4).map(piece).collect();
            assert_eq!(replace_in_url(&url, &mut |_, _, _| None), url);
        }
    }
}

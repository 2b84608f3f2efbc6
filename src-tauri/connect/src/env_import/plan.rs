//! Decides what becomes of each line of a `.env` file. It does no I/O of its own.

use std::collections::BTreeSet;

use lanyard_api::{Secret, secret_reference};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::import::{looks_random, split_key};
use crate::plan::free_name;
use crate::references::has_reference;
use crate::{EnvFile, EnvVariable, Error};

/// As many as a vault holds.
const MAX_KEYS: usize = 1000;

/// What a person chose, by the names of variables.
#[derive(Clone, Debug, Default, Deserialize, TS)]
pub struct EnvChoices {
    /// The keys that a program may be given.
    pub releasable: Vec<String>,
    /// The keys to leave in the file, and not store.
    pub skip: Vec<String>,
}

/// What an import would do. It holds no value, since a key can be taken for a setting.
#[derive(Clone, Debug, Default, Serialize, TS)]
pub struct EnvPlan {
    /// One for each variable, in the file's order.
    pub lines: Vec<EnvLine>,
    /// Sentences to read before anything is stored.
    pub warnings: Vec<String>,
    /// Sentences to read before the file is rewritten.
    pub rewrite_warnings: Vec<String>,
}

/// One variable of the file.
#[derive(Clone, Debug, Serialize, TS)]
pub struct EnvLine {
    /// Counted from 1.
    pub line: usize,
    /// The variable's name.
    pub name: String,
    /// What its value is.
    pub role: EnvRole,
    /// For a key, the name that it is stored under.
    pub secret: Option<String>,
    /// A stored key has the variable's name. This one is stored only if the file is rewritten.
    pub is_name_taken: bool,
    /// Whether a program may be given it.
    pub releasable: bool,
}

/// What a variable's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "snake_case")]
pub enum EnvRole {
    /// It goes to the vault.
    Key,
    /// A key that the person leaves in the file.
    Skipped,
    /// It stays.
    Setting,
    /// It refers to a stored key already.
    Reference,
}

/// A secret to store.
pub(super) struct FoundKey {
    variable: String,
    pub secret: String,
    pub value: Secret,
    pub releasable: bool,
    pub is_name_taken: bool,
}

/// The plan, its keys, and `text` with a reference in the place of each.
pub(super) fn make(
    text: &str,
    file: &EnvFile,
    stored: &BTreeSet<String>,
    choices: &EnvChoices,
) -> Result<(EnvPlan, Vec<FoundKey>, String), Error> {
    let (mut plan, mut keys, mut rewritten) = (EnvPlan::default(), Vec::<FoundKey>::new(), text.to_owned());
    let (in_effect, mut ambiguous) = (file.in_effect(), Vec::new());
    // From the end, so that the line which counts gets the plain name, and no replacement moves the next.
    for variable in file.variables.iter().rev() {
        let EnvVariable { line, name, span, .. } = variable;
        let mut shown = EnvLine {
            line: *line,
            name: name.clone(),
            role: role_of(variable, choices),
            secret: None,
            is_name_taken: false,
            releasable: false,
        };
        if shown.role == EnvRole::Key {
            let (scheme, value) = scheme_and_key(variable, text.get(span.clone()).unwrap_or_default());
            let same = keys.iter().find(|key| key.variable == *name && key.value.expose() == value);
            let is_taken = |secret: &str| {
                stored.contains(secret)
                    || keys.iter().any(|key| key.secret == secret)
                    || in_effect.get(secret).is_some_and(|owner| owner.line != *line)
            };
            let secret = same.map_or_else(|| free_name(name, "-", is_taken), |key| key.secret.clone());
            let (releasable, is_name_taken) = (choices.releasable.contains(name), stored.contains(name));
            rewritten.replace_range(span.start + scheme.len()..span.end, &secret_reference(&secret));
            ambiguous.extend(variable.is_ambiguous.then_some(*line));
            shown = EnvLine { secret: Some(secret.clone()), is_name_taken, releasable, ..shown };
            if same.is_none() {
                keys.push(FoundKey {
                    variable: name.clone(),
                    secret,
                    value: value.into(),
                    releasable,
                    is_name_taken,
                });
            }
            if keys.len() > MAX_KEYS {
                return Err(Error::refused(format!("the file has more keys than the limit of {MAX_KEYS}")));
            }
        }
        plan.lines.push(shown);
    }
    plan.lines.reverse();
    keys.reverse();
    ambiguous.reverse();

    check_choices(&mut plan, choices)?;
    if !ambiguous.is_empty() {
        plan.warnings.push(format!(
            "{}: dotenv libraries differ on a key with '#', '$', '\\' or curly quotes. Lanyard cuts nothing off \
             and expands nothing. If your program reads it otherwise, write the key itself in single quotes first.",
            on_lines(&ambiguous)
        ));
    }
    let commented = file.comments.iter().filter(|(_, span)| text.get(span.clone()).is_some_and(holds_a_key));
    let commented: Vec<_> = commented.map(|(line, _)| *line).collect();
    if !commented.is_empty() {
        let lines = on_lines(&commented);
        plan.warnings
            .push(format!("{lines}: a comment seems to hold a key. Comments stay, so delete it yourself."));
    }
    let locked_in: Vec<_> =
        keys.iter().filter(|key| !key.releasable).map(|key| key.secret.as_str()).collect();
    if !locked_in.is_empty() {
        plan.rewrite_warnings.push(format!(
            "This may remove the last readable copy of {}. Unless a key is releasable, only a gate can use it: no \
             program can get it, and nobody can read it back.",
            locked_in.join(", ")
        ));
    }
    Ok((plan, keys, rewritten))
}

fn role_of(variable: &EnvVariable, choices: &EnvChoices) -> EnvRole {
    let value = variable.value.expose();
    let named = value.strip_prefix("${").and_then(|rest| rest.strip_suffix('}'));
    let is_another_variable = variable.has_expansion
        && named.is_some_and(|name| name.chars().all(|c| c.is_alphanumeric() || c == '_'));
    if has_reference(value) {
        EnvRole::Reference
    } else if is_another_variable || split_key(&variable.name, value).is_none() {
        EnvRole::Setting
    } else if choices.skip.contains(&variable.name) {
        EnvRole::Skipped
    } else {
        EnvRole::Key
    }
}

/// A scheme such as `Bearer ` stays in the file, unless it is `written` with escapes.
fn scheme_and_key<'a>(variable: &'a EnvVariable, written: &str) -> (&'a str, &'a str) {
    let value = variable.value.expose();
    split_key(&variable.name, value).filter(|(scheme, _)| written.starts_with(scheme)).unwrap_or(("", value))
}

/// A misspelt name would lock a key in for good, so it is an error.
fn check_choices(plan: &mut EnvPlan, choices: &EnvChoices) -> Result<(), Error> {
    let has = |name: &String, role| plan.lines.iter().any(|line| line.name == *name && line.role == role);
    let (mut already, mut unknown) =
        (Vec::new(), choices.skip.iter().any(|name| !has(name, EnvRole::Skipped)));
    for name in choices.releasable.iter().filter(|name| !has(name, EnvRole::Key)) {
        unknown |= !has(name, EnvRole::Reference);
        already.push(format!("{name} refers to a stored key, which stays as releasable as it was."));
    }
    if unknown {
        // The name that was given is not quoted: it may be the key itself.
        let keys = plan.lines.iter().filter(|line| matches!(line.role, EnvRole::Key | EnvRole::Skipped));
        let keys: Vec<_> = keys.map(|line| line.name.as_str()).collect();
        return Err(Error::Refused(format!(
            "only a key can be releasable or skipped, and none can be both. The file's keys are: {}",
            if keys.is_empty() { "none".into() } else { keys.join(", ") }
        )));
    }
    plan.warnings.extend(already);
    Ok(())
}

/// An old key is often kept as `# NAME=value`.
fn holds_a_key(comment: &str) -> bool {
    let is_key = |variable: &EnvVariable| role_of(variable, &EnvChoices::default()) == EnvRole::Key;
    match EnvFile::parse(comment.trim_start_matches('#')) {
        Ok(file) => file.variables.iter().any(is_key),
        Err(_) => comment.split_whitespace().any(|word| !word.contains("://") && looks_random(word)),
    }
}

fn on_lines(lines: &[usize]) -> String {
    let numbers: Vec<_> = lines.iter().map(ToString::to_string).collect();
    format!("Line{} {}", if lines.len() == 1 { "" } else { "s" }, numbers.join(", "))
}

//! The flags that give rules, for every command that makes something with them.

use std::env;
use std::path::{Path, PathBuf};

use clap::Args;
use lanyard_client::Admin;
use lanyard_policy::{CallKind, Rule, Rules, check_json, escape_glob, is_path_glob, portable_path};

use crate::admin::warn_of_undefined_gates;
use crate::error::CliError;
use crate::input::{name_of, read_text};
use crate::output::escape_controls;
use crate::terminal::eprint_line;

#[derive(Args, Clone)]
pub(crate) struct RuleFlags {
    /// Allow only these values of an argument, such as 'path=./docs/**'. Repeat it for more
    #[arg(long, value_name = "ARG=GLOB", value_parser = pair, help_heading = HEADING)]
    only: Vec<(String, String)>,
    /// Refuse these values of an argument, such as '*=**/.env'. Repeat it for more
    #[arg(long, value_name = "ARG=GLOB", value_parser = pair, help_heading = HEADING)]
    never: Vec<(String, String)>,
    /// Refuse a number above N, such as order.amount=100. Repeat it for more
    #[arg(long, value_name = "ARG=N", value_parser = pair, help_heading = HEADING)]
    at_most: Vec<(String, String)>,
    /// Hold only reads, or only edits, to the three flags above [default: both]
    #[arg(long, value_name = "read|edit", value_parser = call_kind, help_heading = HEADING)]
    for_calls: Option<CallKind>,
    /// A JSON list of rules, or - for standard input
    #[arg(long = "rules", value_name = "FILE", help_heading = HEADING)]
    rules_file: Option<PathBuf>,
}

const HEADING: &str = "Rules";

impl RuleFlags {
    /// The rules that were given, which may be none.
    pub(crate) async fn read(&self) -> Result<Rules, CliError> {
        Ok(self.read_if_given().await?.unwrap_or_default())
    }

    /// None if no flag was given, so that stored rules stay. A file that holds `[]` clears them.
    pub(crate) async fn read_if_given(&self) -> Result<Option<Rules>, CliError> {
        let from_flags = self.rules_of_flags()?;
        if from_flags.is_empty() && self.for_calls.is_some() {
            return Err(CliError::Usage("--for-calls needs --only, --never or --at-most".into()));
        }
        let mut rules = match &self.rules_file {
            Some(path) => read_file(path).await?,
            None if from_flags.is_empty() => return Ok(None),
            None => Vec::new(),
        };
        rules.extend(from_flags);
        for warning in rules.iter().flat_map(likely_mistakes) {
            eprint_line(escape_controls(format_args!("warning: {warning}")));
        }
        Rules::try_from(rules).map(Some).map_err(|fault| CliError::Usage(escape_controls(fault)))
    }

    /// Globs for the same argument make one rule. As two rules, no value could pass both `--only`s.
    fn rules_of_flags(&self) -> Result<Vec<Rule>, CliError> {
        let about = |names: &str| Rule {
            calls: self.for_calls,
            arguments: names.split(',').map(|name| name.trim().into()).collect(),
            ..Rule::default()
        };
        let mut rules = Vec::new();
        for (names, globs) in grouped(&self.only)? {
            rules.push(Rule { only: Some(globs), ..about(names) });
        }
        for (names, globs) in grouped(&self.never)? {
            rules.push(Rule { never: Some(globs), ..about(names) });
        }
        for (names, limit) in &self.at_most {
            let not_a_number = |_| CliError::Usage("--at-most takes ARG=N, where N is a number".into());
            rules.push(Rule { at_most: Some(limit.parse().map_err(not_a_number)?), ..about(names) });
        }
        Ok(rules)
    }
}

/// Says each rule as a sentence, on standard error.
pub(crate) fn eprint_rules(rules: &Rules) {
    for rule in rules.iter() {
        eprint_line(escape_controls(format_args!("Rule: {rule}")));
    }
}

/// The same for rules that can name a gate, with a warning for each such gate that is not defined.
pub(crate) async fn eprint_rules_of_gates(admin: &Admin, rules: &Rules) {
    eprint_rules(rules);
    warn_of_undefined_gates(admin, rules.iter().filter_map(|rule| rule.gate.as_ref())).await;
}

/// Globs that are valid, but miss what a person would mean by them. A `never` of that kind allows it in silence.
fn likely_mistakes(rule: &Rule) -> impl Iterator<Item = String> {
    let names = |test: fn(&str) -> bool| rule.arguments.iter().any(|name| test(&name.to_lowercase()));
    let is_about_paths = names(|name| name.contains("path"));
    let is_about_all = names(|name| name == "*");
    let is_about_refs = names(|name| matches!(name, "refs" | "deletes"));
    let globs = rule.only.iter().chain(&rule.never).flatten();
    globs.filter(|glob| !is_path_glob(glob) && *glob != "**").filter_map(move |glob| {
        if is_about_refs && !glob.starts_with("refs/") && !glob.starts_with(['{', '[']) && !glob.starts_with("**") {
            return Some(format!("git gives each ref in full, so {glob} matches none. Write refs/heads/{glob}"));
        }
        let is_meant_as_a_path = is_about_paths
            || glob.starts_with("./")
            || glob.starts_with("~/")
            || is_about_all && glob.trim_start_matches('*').starts_with('.');
        is_meant_as_a_path.then(|| {
            format!("{glob} judges plain text, so `..` gets past it. For a path, start with / or **/, or in a flag with ./")
        })
    })
}

fn grouped(pairs: &[(String, String)]) -> Result<Vec<(&str, Vec<String>)>, CliError> {
    let mut groups: Vec<(&str, Vec<String>)> = Vec::new();
    for (names, glob) in pairs {
        let glob = made_absolute(glob)?;
        match groups.iter_mut().find(|(known, _)| known == names) {
            Some((_, globs)) => globs.push(glob),
            None => groups.push((names, vec![glob])),
        }
    }
    Ok(groups)
}

/// A glob that starts with `./` or `~/` is meant as a path, and the broker knows neither folder.
fn made_absolute(glob: &str) -> Result<String, CliError> {
    let (folder, rest) = match glob.split_once('/') {
        Some((".", rest)) => (env::current_dir().ok(), rest),
        Some(("~", rest)) => (env::home_dir(), rest),
        _ => return Ok(portable_path(glob).into()),
    };
    let folder = folder.and_then(|folder| folder.into_os_string().into_string().ok());
    let folder = folder.ok_or_else(|| CliError::Usage("write the glob's folder in full, from /".into()))?;
    Ok(format!("{}/{rest}", escape_glob(portable_path(&folder).trim_end_matches('/'))))
}

async fn read_file(path: &Path) -> Result<Vec<Rule>, CliError> {
    let text = read_text(path).await?;
    let fault = |cause: &dyn std::fmt::Display| {
        CliError::Usage(escape_controls(format_args!(
            "{} is not a JSON list of rules: {cause}",
            name_of(path)
        )))
    };
    check_json(text.expose()).map_err(|error| fault(&error))?;
    serde_json::from_str(text.expose()).map_err(|error| fault(&error))
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (names, value) = text.split_once('=').ok_or("write the argument's name, then =, then its limit")?;
    Ok((names.into(), value.into()))
}

fn call_kind(text: &str) -> Result<CallKind, &'static str> {
    serde_json::from_value(text.into()).map_err(|_| "write read or edit")
}

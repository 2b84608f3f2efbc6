//! Writing rules: saying them, trying them on recorded calls, and saving them on a gate or an app.

use lanyard_api::{AppUpdate, OpenEnum, RecordGap, RuleTrial, RuleViolation, TriedCall};
use lanyard_policy::{Gate, Rule, Rules, escape_glob, portable_path};
use serde::Serialize;
use ts_rs::TS;

use super::calls::ListedCall;
use super::{BrokersState, CommandResult};
use crate::command_error::{CommandError, FormField};
use crate::prohibitions::{Prohibition, prohibitions};

/// The page draws no more than this many calls of each sort. The rest are only counted.
const CALLS_LISTED: usize = 50;

/// A rule's sentence in two parts, so that a narrow card can shorten the first and keep the second.
#[derive(Debug, PartialEq, Serialize, TS)]
pub(crate) struct RuleSentence {
    /// Such as `In edits, path may only be`.
    opening: String,
    /// The globs or the number that it ends with.
    limit: String,
}

/// What some rules would have done to the latest recorded calls.
#[derive(Default, Serialize, TS)]
pub(crate) struct TrialReport {
    looked_at: usize,
    refused: usize,
    /// The record lacks some of what a rule judges.
    uncertain: usize,
    /// The latest of both sorts, newest first.
    calls: Vec<TrialCall>,
    has_older: bool,
}

#[derive(Serialize, TS)]
pub(crate) struct TrialCall {
    call: ListedCall,
    violation: Option<RuleViolation>,
    #[ts(as = "Option<RecordGap>")]
    doubt: Option<OpenEnum<RecordGap>>,
    /// JSON pointers to the values of which the record has only the start.
    cut: Vec<String>,
}

pub(super) fn parse_rules(rules: Vec<Rule>) -> CommandResult<Rules> {
    Rules::try_from(rules).map_err(|error| FormField::Rules.error(error))
}

/// Fails if a broker would refuse them, and names the rule at fault.
#[tauri::command]
pub(crate) async fn say_rules(rules: Vec<Rule>) -> CommandResult<Vec<RuleSentence>> {
    Ok(parse_rules(rules)?.iter().map(RuleSentence::from).collect())
}

/// Goes back through `pages` pages of the record, each of up to 1000 calls.
#[tauri::command]
pub(crate) async fn rule_trial(
    brokers: BrokersState<'_>,
    mut trial: RuleTrial,
    pages: u32,
) -> CommandResult<TrialReport> {
    let (admin, mut report) = (brokers.admin().await?, TrialReport::default());
    for _ in 0..pages {
        let page = admin.try_rules(&trial).await?;
        report.looked_at += page.looked_at;
        page.calls.into_iter().for_each(|tried| report.add(tried));
        (report.has_older, trial.after) = (page.next.is_some(), page.next);
        if !report.has_older {
            break;
        }
    }
    Ok(report)
}

/// For each value of a recorded call, a rule that forbids it.
#[tauri::command]
pub(crate) async fn call_prohibitions(
    brokers: BrokersState<'_>,
    id: String,
) -> CommandResult<Vec<Prohibition>> {
    Ok(prohibitions(&brokers.admin().await?.show_call(&id).await?))
}

/// Opens the system's folder chooser, and returns the glob for all that is under the folder.
#[tauri::command]
pub(crate) async fn browse_for_folder_glob() -> CommandResult<Option<String>> {
    let chooser = rfd::AsyncFileDialog::new().set_directory(std::env::home_dir().unwrap_or_default());
    let Some(folder) = chooser.set_title("Choose a folder").pick_folder().await else {
        return Ok(None);
    };
    // A rule judges where a path leads. On Windows that would be a verbatim path, which no tool is given.
    let folder = if cfg!(windows) { Ok(folder.path().into()) } else { folder.path().canonicalize() };
    let folder = folder.map_err(|error| CommandError::new(format!("that folder cannot be read: {error}")))?;
    let not_text = || CommandError::new("that folder's name is not Unicode, so no rule can name it");
    Ok(Some(folder_glob(folder.to_str().ok_or_else(not_text)?)))
}

/// Keeps the gate's other rules and settings.
#[tauri::command]
pub(crate) async fn add_gate_rules(
    brokers: BrokersState<'_>,
    name: Gate,
    rules: Vec<Rule>,
) -> CommandResult<()> {
    let admin = brokers.admin().await?;
    let gate = admin.gates().await?.gates.into_iter().find(|gate| gate.name == name);
    let gate = gate.ok_or_else(|| CommandError::new(format!("there is no longer a gate named {name}")))?;
    let mut definition = gate.definition;
    definition.rules = Some(joined(&definition.rules.unwrap_or_default(), rules)?);
    // The broker takes a saved list as reviewed, so one that is only the server's own word is left out.
    definition.read_only.take_if(|tools| gate.needs_review && !tools.is_empty());
    admin.if_version(gate.version).save_gate(&name, &definition).await?;
    Ok(())
}

/// Keeps the app's other rules.
#[tauri::command]
pub(crate) async fn add_app_rules(
    brokers: BrokersState<'_>,
    id: String,
    rules: Vec<Rule>,
) -> CommandResult<()> {
    let app = brokers.admin().await?.list_apps().await?.apps.into_iter().find(|app| app.app_id == id);
    let app = app.ok_or_else(|| CommandError::new("that app is no longer registered"))?;
    let rules = joined(&app.rules, rules)?.iter().cloned().collect();
    change_app_rules(brokers, id, rules, app.version).await
}

#[tauri::command]
pub(crate) async fn change_app_rules(
    brokers: BrokersState<'_>,
    id: String,
    rules: Vec<Rule>,
    version: Option<String>,
) -> CommandResult<()> {
    let update = AppUpdate { rules: Some(parse_rules(rules)?), ..AppUpdate::default() };
    brokers.admin().await?.if_version(version).update_app(&id, &update).await?;
    Ok(())
}

fn joined(stored: &Rules, mut added: Vec<Rule>) -> CommandResult<Rules> {
    added.retain(|rule| stored.iter().all(|other| other != rule));
    Rules::try_from(stored.iter().cloned().chain(added).collect::<Vec<_>>()).map_err(CommandError::new)
}

fn folder_glob(folder: &str) -> String {
    format!("{}/**", escape_glob(portable_path(folder).trim_end_matches('/')))
}

impl From<&Rule> for RuleSentence {
    fn from(rule: &Rule) -> Self {
        let sentence = rule.to_string();
        let emptied = |globs: &Option<Vec<String>>| globs.as_ref().map(|_| Vec::new());
        let without_globs =
            Rule { only: emptied(&rule.only), never: emptied(&rule.never), ..rule.clone() }.to_string();
        let opening = without_globs.rsplit_once(' ').map_or("", |(opening, _)| opening);
        match sentence.strip_prefix(opening) {
            Some(limit) => Self { opening: opening.into(), limit: limit.trim_start().into() },
            None => Self { opening: sentence, limit: String::new() },
        }
    }
}

impl TrialReport {
    fn add(&mut self, TriedCall { call, violation, doubt }: TriedCall) {
        let count = if doubt.is_some() { &mut self.uncertain } else { &mut self.refused };
        *count += 1;
        if *count <= CALLS_LISTED {
            self.calls.push(TrialCall { cut: call.cut.clone(), call: call.into(), violation, doubt });
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn rule(json: serde_json::Value) -> Rule {
        serde_json::from_value(json).unwrap()
    }

    #[test]
    fn the_two_parts_are_the_policys_sentence_and_the_second_is_the_limit() {
        for (rule, limit) in [
            (
                rule(json!({"calls": "edit", "arguments": ["path"], "only": ["/a/**", "/b c/**"]})),
                r#"/a/** or "/b c/**""#,
            ),
            (rule(json!({"arguments": ["*"], "never": ["**/.env"]})), "**/.env"),
            (rule(json!({"tools": ["pay"], "arguments": ["amount"], "at_most": 1.5})), "1.5"),
        ] {
            let said = RuleSentence::from(&rule);
            assert_eq!(said.limit, limit);
            assert_eq!(format!("{} {}", said.opening, said.limit), rule.to_string());
        }
    }

    #[test]
    fn no_character_of_a_folders_name_is_a_wildcard() {
        assert_eq!(folder_glob("/app/[id] {a,b}*/"), r"/app/\[id\] \{a,b\}\*/**");
        assert_eq!(folder_glob("/"), "/**");
    }

    #[test]
    fn a_rule_is_added_after_the_stored_ones_and_only_once() {
        let [old, new] = ["a", "b"].map(|glob| rule(json!({"arguments": ["x"], "never": [glob]})));
        let stored = Rules::try_from(vec![old.clone()]).unwrap();
        let all = joined(&stored, vec![new.clone(), old.clone()]).unwrap();
        assert_eq!(Vec::from_iter(all.iter()), [&old, &new]);
    }
}

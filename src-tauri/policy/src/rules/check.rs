//! Checks the rules that are about a call against its arguments.

use super::arguments::{Arguments, Occurrence, ROUTE_ARGUMENT, Route, flatten, may_be_json};
use super::findings::{Breach, Fault, Findings};
use super::number::is_at_most;
use super::paths::LocalServer;
use super::patterns::Patterns;
use super::rule::{CallKind, CheckedRule, Rules, Test};
use super::subject::Subject;
use super::value::Value;

/// How much one call's check may do, in bytes looked at. An agent chooses both its arguments and its delegate's rules.
const MAX_WORK: usize = 256 << 20;
const WORK_PER_VALUE: usize = 64;
const MAX_QUOTED_NAME_BYTES: usize = 32;

/// The rules that are about one call.
#[derive(Clone)]
pub struct RuleCheck {
    /// Each list, with the indexes of those of its rules.
    lists: Vec<(Rules, Vec<usize>)>,
    kind: CallKind,
}

impl RuleCheck {
    /// `lists` must hold every list that the decision could come to.
    pub fn new<'a>(subject: &Subject, lists: impl IntoIterator<Item = &'a Rules>) -> Self {
        let select = |rules: &Rules| {
            let about = rules.checked().iter().enumerate().filter(|(_, rule)| subject.is_about(rule));
            (rules.clone(), about.map(|(index, _)| index).collect())
        };
        Self { lists: lists.into_iter().map(select).collect(), kind: subject.kind }
    }

    /// Whether any rule is about the call. If none is, its arguments do not matter.
    pub fn needs_arguments(&self) -> bool {
        self.rules().next().is_some()
    }

    /// Whether links may have to be followed.
    pub fn judges_paths(&self) -> bool {
        self.rules()
            .any(|rule| matches!(&rule.test, Test::Only(globs) | Test::Never(globs) if globs.paths.is_some()))
    }

    /// The bytes of the rules' names and globs.
    pub fn size(&self) -> usize {
        self.rules().map(|rule| rule.rule.text_bytes()).sum()
    }

    /// `local` is given if the tool runs on this computer.
    pub fn run(&self, arguments: &Arguments, local: Option<LocalServer<'_>>) -> Findings {
        let mut judge = Judge { arguments, local, kind: self.kind, work_left: MAX_WORK };
        self.findings(|rule| judge.rule(rule))
    }

    /// The findings of a check that could not be run: every rule that is about the call fails.
    pub fn give_up(&self) -> Findings {
        self.findings(|_| Err((None, Fault::TooCostly)))
    }

    fn findings(&self, mut judge: impl FnMut(&CheckedRule) -> Outcome) -> Findings {
        let lists = self.lists.iter().map(|(rules, about)| {
            let breach = about.iter().find_map(|&index| {
                let (argument, fault) = judge(rules.checked().get(index)?).err()?;
                Some(Breach { index, argument, fault })
            });
            (rules.clone(), breach)
        });
        Findings { lists: lists.collect(), assumes_all_pass: false }
    }

    fn rules(&self) -> impl Iterator<Item = &CheckedRule> {
        self.lists
            .iter()
            .flat_map(|(rules, about)| about.iter().filter_map(|&index| rules.checked().get(index)))
    }
}

/// The error holds the argument's name.
type Outcome = Result<(), (Option<String>, Fault)>;

struct Judge<'a> {
    arguments: &'a Arguments,
    local: Option<LocalServer<'a>>,
    kind: CallKind,
    work_left: usize,
}

impl Judge<'_> {
    fn rule(&mut self, CheckedRule { rule, test, .. }: &CheckedRule) -> Outcome {
        let mut is_any_there = false;
        for name in &rule.arguments {
            let is_named = name != "*";
            let blame = |fault| (is_named.then(|| name.clone()), fault);
            if let Some(route) = self.arguments.route.as_ref().filter(|_| !is_named || name == ROUTE_ARGUMENT)
            {
                judge_route(route, test).map_err(|fault| (Some(ROUTE_ARGUMENT.into()), fault))?;
                is_any_there = true;
                if is_named {
                    continue;
                }
            }
            self.spend(self.arguments.size() / 8).map_err(blame)?;
            let found = self.arguments.find(name, matches!(test, Test::Never(_))).map_err(blame)?;
            for occurrence in &found.values {
                self.value(occurrence, test, is_named).map_err(|fault| match is_named {
                    true => blame(fault),
                    false => (quotable(occurrence.name), fault),
                })?;
            }
            if matches!(test, Test::AtMost(_)) && (!found.is_there || found.is_missing_in_a_member) {
                return Err(blame(Fault::Missing));
            }
            is_any_there |= found.is_there;
        }
        if matches!(test, Test::Only(_)) && !is_any_there {
            return Err((rule.arguments.iter().find(|name| *name != "*").cloned(), Fault::Missing));
        }
        Ok(())
    }

    fn value(&mut self, found: &Occurrence<'_>, test: &Test, is_named: bool) -> Result<(), Fault> {
        match (test, found.value) {
            (_, Value::Unreadable) => Err(Fault::Unreadable),
            (Test::Only(globs), Value::Text(text) | Value::Field(text)) => self.only(globs, text, found.key),
            (Test::Only(_), _) => Err(Fault::NotText),
            (Test::Never(globs), Value::Text(text) | Value::Field(text)) => {
                self.never(globs, text, found.key, is_named)?;
                if is_named && may_be_json(text) {
                    let (parsed, mut inside) = (Value::from_json(text), Vec::new());
                    flatten(&parsed, found.name, found.key, true, &mut inside);
                    inside.retain(|inner| *inner.value != Value::Unreadable);
                    inside.iter().try_for_each(|inner| self.value(inner, test, false))?;
                }
                Ok(())
            }
            (Test::Never(globs), Value::Number(text)) if globs.text.matches(text) => Err(Fault::Forbidden),
            (Test::Never(globs), Value::Literal(text)) if globs.text.matches(text) => Err(Fault::Forbidden),
            (Test::Never(_), _) => Ok(()),
            // `parseInt` reads `1000e-1` as 1000.
            (Test::AtMost(_), Value::Field(text)) if text.contains(['e', 'E']) => Err(Fault::NotANumber),
            (Test::AtMost(limit), Value::Number(text) | Value::Field(text)) => {
                self.spend(text.len())?;
                is_at_most(text, limit).ok_or(Fault::NotANumber)?.then_some(()).ok_or(Fault::OverLimit)
            }
            (Test::AtMost(_), _) => Err(Fault::NotANumber),
        }
    }

    fn only(&mut self, globs: &Patterns, text: &str, key: &str) -> Result<(), Fault> {
        self.spend(text.len())?;
        if globs.text.matches(text) {
            return Ok(());
        }
        let Some(paths) = &globs.paths else { return Err(Fault::NotAllowed) };
        let takes_uri = text.starts_with("file:") && {
            let key = key.to_ascii_lowercase();
            ["uri", "url"].iter().any(|word| key.trim_end_matches('s').ends_with(word))
        };
        match paths.allow(text, takes_uri, self.kind == CallKind::Read, self.local) {
            true => Ok(()),
            false if globs.text.is_empty() && !takes_uri && !crate::portable_path(text).starts_with('/') => {
                Err(Fault::RelativePath)
            }
            false => Err(Fault::NotAllowed),
        }
    }

    fn never(&mut self, globs: &Patterns, text: &str, key: &str, is_named: bool) -> Result<(), Fault> {
        self.spend(text.len())?;
        if globs.text.matches(text) {
            return Err(Fault::Forbidden);
        }
        let Some(paths) = &globs.paths else { return Ok(()) };
        let places = paths.guesses() + self.local.map_or(0, |local| local.folders.len());
        self.spend(places * (text.len().min(4096) + WORK_PER_VALUE))?;
        paths.forbid(text, key, is_named, self.local)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Fault> {
        self.work_left = self.work_left.checked_sub(bytes + WORK_PER_VALUE).ok_or(Fault::TooCostly)?;
        Ok(())
    }
}

fn judge_route(route: &Route, test: &Test) -> Result<(), Fault> {
    match test {
        _ if route.may_override_method => Err(Fault::MethodOverride),
        Test::Only(globs) if !globs.matches_route(&route.text) => Err(Fault::NotAllowed),
        Test::Never(globs) if globs.matches_route(&route.text) => Err(Fault::Forbidden),
        Test::AtMost(_) => Err(Fault::NotANumber),
        _ => Ok(()),
    }
}

/// A name that the caller chose is repeated only if it is a short word, which a token is not.
fn quotable(name: &str) -> Option<String> {
    let is_a_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    (is_a_word && (1..=MAX_QUOTED_NAME_BYTES).contains(&name.len())).then(|| name.into())
}

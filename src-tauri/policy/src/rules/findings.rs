//! What came of checking rules against one call.

use std::fmt;

use super::rule::{Rule, Rules};

/// The rules that one node or gate added.
#[derive(Clone, Copy, Debug)]
pub struct RuleSource<'a> {
    /// The node's id. None for the gate.
    pub node: Option<&'a str>,
    /// Its own rules.
    pub rules: &'a Rules,
}

/// For each list of rules that was checked, the first that the call breaks. A list that was not checked fails.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub(super) lists: Vec<(Rules, Option<Breach>)>,
    pub(super) assumes_all_pass: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Breach {
    /// Which rule of its list.
    pub index: usize,
    pub argument: Option<String>,
    pub fault: Fault,
}

/// Which argument broke which rule. It never holds a value, which could be a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The id of the node that added the rule. None for the gate.
    pub node: Option<String>,
    /// The rule.
    pub rule: Rule,
    /// None if no one argument is at fault, or its name is not fit to repeat.
    pub argument: Option<String>,
    /// What is wrong with it.
    pub fault: Fault,
}

/// How an argument breaks a rule. Each message follows the argument's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum Fault {
    #[strum(to_string = "is missing")]
    Missing,
    #[strum(to_string = "is outside what is allowed")]
    NotAllowed,
    #[strum(to_string = "is not text")]
    NotText,
    #[strum(to_string = "names something forbidden")]
    Forbidden,
    #[strum(to_string = "is not a number")]
    NotANumber,
    #[strum(to_string = "is over the limit")]
    OverLimit,
    #[strum(to_string = "is given twice, with names that differ only in case")]
    SecondSpelling,
    #[strum(to_string = "is not an absolute path")]
    RelativePath,
    #[strum(to_string = "is a path whose links cannot be followed")]
    UnresolvedPath,
    #[strum(to_string = "is not certain, since the call may override its method")]
    MethodOverride,
    #[strum(to_string = "could be in a part of the call that cannot be read")]
    Unreadable,
    #[strum(to_string = "cannot be judged, since no arguments were given")]
    NoArguments,
    #[strum(to_string = "would take too long to judge")]
    TooCostly,
    #[strum(to_string = "was not judged, since the rules changed during the call")]
    NotChecked,
}

impl Findings {
    /// For a question about scopes alone, as when a call is screened before its arguments are read. A permit must
    /// never rest on it.
    pub const ASSUME_ALL_PASS: &Self = &Self { lists: Vec::new(), assumes_all_pass: true };

    /// Whether `rules` were among those checked.
    pub fn cover(&self, rules: &Rules) -> bool {
        self.lists.iter().any(|(checked, _)| checked == rules)
    }

    /// The first rule among `sources` that the call breaks.
    pub fn first_violation<'a>(
        &self,
        sources: impl IntoIterator<Item = RuleSource<'a>>,
    ) -> Option<Violation> {
        const NOT_CHECKED: &Breach = &Breach { index: 0, argument: None, fault: Fault::NotChecked };
        sources.into_iter().filter(|_| !self.assumes_all_pass).find_map(|RuleSource { node, rules }| {
            let checked = self.lists.iter().find(|(checked, _)| checked == rules);
            let Breach { index, argument, fault } =
                checked.map_or(Some(NOT_CHECKED), |(_, breach)| breach.as_ref())?;
            let rule = rules.iter().nth(*index)?.clone();
            Some(Violation { node: node.map(Into::into), rule, argument: argument.clone(), fault: *fault })
        })
    }
}

impl Violation {
    /// Such as "the argument path is outside what is allowed".
    pub fn cause(&self) -> String {
        match &self.argument {
            Some(name) => format!("the argument {name} {}", self.fault),
            None => format!("an argument {}", self.fault),
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, which breaks the rule “{}”", self.cause(), self.rule)
    }
}

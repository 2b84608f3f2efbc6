//! Checks one rule against an edit at a remote server, for the targets about rules.

use lanyard_policy::{Arguments, ReadOnly, RuleCheck, RuleSource, Rules, Subject, Target};
use serde_json::{Value, json};

pub fn rules(rule: Value) -> Option<Rules> {
    serde_json::from_value(json!([rule])).ok()
}

pub fn passes(rules: &Rules, arguments: &Arguments) -> bool {
    let subject = Subject::new(&"g".parse().unwrap(), Target::Edit("write"), ReadOnly::default());
    let findings = RuleCheck::new(&subject, [rules]).run(arguments, None);
    findings.first_violation([RuleSource { node: None, rules }]).is_none()
}

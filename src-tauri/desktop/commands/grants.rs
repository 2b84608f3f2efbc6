//! Making a grant.

use lanyard_api::{Granted, NewGrant};
use lanyard_policy::Rule;
use serde::Deserialize;
use ts_rs::TS;

use super::edit_tokens::GateAndTools;
use super::rules::parse_rules;
use super::{BrokersState, CommandResult, if_supported};
use crate::command_error::CommandError;

#[derive(Deserialize, TS)]
pub(crate) struct GrantForm {
    /// The id of an app, or of an agent's node.
    to: String,
    gate: String,
    /// Null for every tool.
    tools: Option<Vec<String>>,
    ttl: i64,
    max_uses: Option<u64>,
    rules: Vec<Rule>,
}

#[tauri::command]
pub(crate) async fn create_grant(brokers: BrokersState<'_>, form: GrantForm) -> CommandResult<Granted> {
    let GrantForm { to, gate, tools, ttl, max_uses, rules } = form;
    let (rules, admin) = (parse_rules(rules)?, brokers.admin().await?);
    let GateAndTools { gate, tools, .. } = GateAndTools::parse(&admin, &gate, tools).await?;
    let new = NewGrant { to, gate, tools, ttl: Some(ttl), max_uses, label: None, read_only: false, rules };
    let too_old = || CommandError::new("this broker is too old for grants. Copy an edit token instead");
    if_supported(admin.create_grant(&new).await)?.ok_or_else(too_old)
}

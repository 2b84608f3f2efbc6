//! Giving a client's app its rules, as a part of Connect.

use lanyard_api::{App, AppUpdate, PersonRole};
use lanyard_client::Admin;
use lanyard_policy::Rules;

use super::ConnectPlan;
use super::app::{AppChange, active_apps, own_app};
use super::rollback::{CompletedStep, RollbackLog};
use crate::Error;

/// New rules for an app that is already registered.
pub(super) struct RulesChange {
    app: App,
    rules: Rules,
}

impl ConnectPlan {
    /// The same plan, after which the client's app has `rules` in place of those that it had and may drop.
    pub async fn with_rules(mut self, admin: &Admin, mut rules: Rules) -> Result<Self, Error> {
        let Some((files, change)) = &mut self.files else { return Ok(self) };
        let mut old = Rules::default();
        if let AppChange::Register(new) = change {
            new.rules = rules.clone();
        } else {
            let app = own_app(&active_apps(admin).await?, files.record.as_ref())
                .ok_or_else(|| Error::Changed("the client's app".into()))?;
            old = app.rules.clone();
            if admin.info().await?.role() == PersonRole::Member {
                // A member cannot drop what an admin set.
                let added = rules.iter().filter(|rule| app.admin_rules.iter().all(|fixed| fixed != *rule));
                let both = Vec::from_iter(app.admin_rules.iter().chain(added).cloned());
                rules = Rules::try_from(both).map_err(Error::refused)?;
            }
            self.rules = (old != rules).then(|| RulesChange { app, rules: rules.clone() });
        }
        for (verb, these, others) in [("Drop", &old, &rules), ("Add", &rules, &old)] {
            let changed = these.iter().filter(|rule| !others.iter().any(|other| other == *rule));
            self.change.steps.extend(changed.map(|rule| format!("{verb} its rule: {rule}")));
        }
        Ok(self)
    }
}

impl RulesChange {
    /// This comes before the ceiling is raised, so that no new gate is ever open without the rules.
    pub(super) async fn apply(&self, admin: &Admin, rollback: &mut RollbackLog) -> Result<(), Error> {
        let Self { app, rules } = self;
        if !active_apps(admin).await?.iter().any(|now| now.app_id == app.app_id && now.rules == app.rules) {
            return Err(Error::Changed(format!("the app \"{}\"", app.name)));
        }
        rollback.push(CompletedStep::Rules(app.clone()));
        admin.update_app(&app.app_id, &to_rules(rules)).await?;
        Ok(())
    }
}

pub(super) fn to_rules(rules: &Rules) -> AppUpdate {
    AppUpdate { rules: Some(rules.clone()), ..AppUpdate::default() }
}

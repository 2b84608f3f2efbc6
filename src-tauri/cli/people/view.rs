//! `lanyard people list` and `show`, and `lanyard whoami`.

use clap::Args;
use lanyard_api::{OWNER_NAME, Person, PersonRole, Segment};
use serde_json::json;

use super::PEOPLE;
use crate::error::{CliError, or_lacks};
use crate::output::{comma_list, escape_controls, print_facts, print_json, print_table};
use crate::terminal::eprint_line;
use crate::{admin, environment, remediation};

const WHOAMI_EXAMPLES: &str = "\
Examples:
  lanyard whoami
  lanyard whoami --json | jq -r .role";

#[derive(Args)]
#[command(after_help = admin::help_after(WHOAMI_EXAMPLES))]
pub(crate) struct WhoamiArguments {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) async fn list(json: bool) -> Result<(), CliError> {
    let list = admin::connect().await?.people().await.map_err(or_lacks(PEOPLE))?;
    if json {
        return Ok(print_json(list)?);
    }
    let row = |person: &Person| {
        [
            person.name.clone(),
            person.role.to_string(),
            comma_list(person.remediation.as_ref().map(|switch| if switch.enabled { "on" } else { "off" })),
            person.rules.iter().count().to_string(),
            comma_list(person.scopes.as_ref().map(|scopes| scopes.join(" "))),
        ]
    };
    let head = ["NAME", "ROLE", "SWITCH", "RULES", "SCOPES"];
    print_table(
        head,
        list.people.iter().map(row),
        "There is only the owner. Add someone with `lanyard people add`.",
    )?;
    list.people.iter().for_each(note_if_without_secret);
    Ok(())
}

pub(super) async fn show(name: &Segment, json: bool) -> Result<(), CliError> {
    let person = admin::connect().await?.person(name).await.map_err(or_lacks(PEOPLE))?;
    if json {
        return Ok(print_json(person)?);
    }
    let more = [("Added", person.created_at.whole_second().to_string()), ("Id", person.id.clone())];
    print_facts(facts(&person).into_iter().chain(more))?;
    note_if_without_secret(&person);
    Ok(())
}

pub(crate) async fn whoami(WhoamiArguments { json }: WhoamiArguments) -> Result<(), CliError> {
    let person = admin::connect().await?.info().await.map_err(or_lacks(PEOPLE))?.person;
    if json {
        let owner = || json!({ "name": OWNER_NAME, "role": PersonRole::Admin });
        let mut me = person.as_ref().map_or_else(owner, |person| json!(person));
        if let Some(fields) = me.as_object_mut() {
            fields.insert("is_owner".into(), person.is_none().into());
        }
        return Ok(print_json(me)?);
    }
    let owner = || vec![("Name", OWNER_NAME.into()), ("Role", "admin, and the owner".into())];
    let facts = person.as_ref().map_or_else(owner, facts);
    Ok(print_facts(facts.into_iter().chain([("Broker", environment::url()?)]))?)
}

/// `a member with read:data:*`, or `an auditor`.
pub(super) fn role_and_scopes(Person { role, scopes, .. }: &Person) -> String {
    match scopes {
        Some(scopes) => format!("a {role} with {}", scopes.join(" ")),
        None => format!("an {role}"),
    }
}

fn facts(person: &Person) -> Vec<(&'static str, String)> {
    let mut facts = vec![("Name", person.name.clone()), ("Role", person.role.to_string())];
    facts.extend(
        person.scopes.iter().flat_map(|scopes| scopes.iter()).map(|scope| ("Scope", scope.to_string())),
    );
    facts.extend(person.rules.iter().map(|rule| ("Rule", rule.to_string())));
    facts.extend(person.remediation.as_ref().map(|switch| ("Own switch", remediation::state(switch))));
    facts
}

fn note_if_without_secret(person: &Person) {
    if !person.has_secret {
        eprint_line(escape_controls(format_args!(
            "{0} has had no secret since the restore. Run `lanyard people replace-secret {0}`.",
            person.name
        )));
    }
}

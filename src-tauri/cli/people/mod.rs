//! `lanyard people`: adds, changes and removes the people who share a broker.

mod lookup;
mod view;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, Subcommand};
use lanyard_api::{NewPerson, Person, PersonRole, PersonUpdate, PersonWithSecret, Segment};
use lanyard_client::Admin;
use lanyard_policy::Scope;
use serde_json::json;

pub(crate) use self::lookup::{actor_name, find_id, is_shared, signed_in};
pub(crate) use self::view::{WhoamiArguments, whoami};
use crate::confirm::{ConfirmFlags, require_yes};
use crate::error::{CliError, or_lacks};
use crate::output::{escape_controls, pluralize, print_json, print_new_secret};
use crate::rules::{RuleFlags, eprint_rules_of_gates};
use crate::terminal::eprint_line;
use crate::{admin, preview, scopes};

/// What an older broker lacks.
pub(crate) const PEOPLE: &str = "people";

const EXAMPLES: &str = "\
Examples:
  lanyard people add backend-dev --role member --scope 'read:gate/files:*' --scope 'edit:gate/files:*'
  lanyard people add reviewer --role auditor
  lanyard people update backend-dev --scope 'read:gate/files:*'
  lanyard people remove backend-dev --dry-run

A person uses their secret wherever the admin secret is asked for.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Add a person, and print their secret
    Add(AddArguments),
    /// List the people
    List,
    /// Show a person's role, scopes, rules and switch
    Show {
        /// Their name
        name: Segment,
    },
    /// Replace a person's role, scopes or rules. Credentials that no longer fit end
    #[command(alias = "change")]
    Update(UpdateArguments),
    /// Print a new secret for a person. Their sign-ins end, and their apps and agents go on
    #[command(alias = "rotate")]
    ReplaceSecret {
        /// Their name
        name: Segment,
    },
    /// Remove a person, and end their sign-ins and all that is under them
    Remove {
        /// Their name
        name: Segment,
        #[command(flatten)]
        confirm: ConfirmFlags,
    },
}

#[derive(Args)]
struct AddArguments {
    /// Up to 64 letters, digits, '.', '-' and '_'. The audit trail calls them by it
    name: Segment,
    /// An admin does everything, a member grants inside their own scopes, and an auditor only reads
    #[arg(long, value_parser = role_parser())]
    role: PersonRole,
    /// A member's scope: the most that anything under them may hold. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE", required_if_eq("role", "member"))]
    scopes: Option<Vec<Scope>>,
    #[command(flatten)]
    rules: RuleFlags,
}

#[derive(Args)]
#[command(group = ArgGroup::new("change").args(["role", "scopes", "only", "never", "at_most", "rules_file"]).required(true).multiple(true))]
struct UpdateArguments {
    /// Their name
    name: Segment,
    /// Their new role, which ends their sign-ins
    #[arg(long, value_parser = role_parser())]
    role: Option<PersonRole>,
    /// One of a member's new scopes, which replace the old. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE")]
    scopes: Option<Vec<Scope>>,
    #[command(flatten)]
    confirm: ConfirmFlags,
    #[command(flatten)]
    rules: RuleFlags,
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    match action {
        Action::Add(new) => add(new, json).await,
        Action::List => view::list(json).await,
        Action::Show { name } => view::show(&name, json).await,
        Action::Update(change) => update(change, json).await,
        Action::ReplaceSecret { name } => replace_secret(&name, json).await,
        Action::Remove { name, confirm } => remove(&name, confirm, json).await,
    }
}

fn role_parser() -> impl TypedValueParser<Value = PersonRole> {
    PossibleValuesParser::new(["admin", "member", "auditor"]).try_map(|role| role.parse::<PersonRole>())
}

async fn add(AddArguments { name, role, scopes, rules }: AddArguments, json: bool) -> Result<(), CliError> {
    let scopes = scopes.map(scopes::set_of).transpose()?;
    let new = NewPerson { name, role, scopes, rules: rules.read().await? };
    let admin = admin::connect().await?;
    let made = admin.add_person(&new).await.map_err(or_lacks(PEOPLE))?;
    eprint_line(escape_controls(format_args!(
        "Added {}, {}. Their secret is shown this once.",
        made.person.name,
        view::role_and_scopes(&made.person)
    )));
    eprint_rules_of_gates(&admin, &made.person.rules).await;
    print_secret(&made, json)?;
    warn_of_gate_scopes(&admin, &made.person).await;
    Ok(())
}

async fn update(
    UpdateArguments { name, role, scopes, confirm, rules }: UpdateArguments,
    json: bool,
) -> Result<(), CliError> {
    let scopes = scopes.map(scopes::set_of).transpose()?;
    let change = PersonUpdate { role, scopes, rules: rules.read_if_given().await? };
    let admin = admin::connect().await?;
    let ending = admin.preview_person_update(&name, &change).await.map_err(or_lacks(PEOPLE))?;
    if confirm.dry_run {
        return preview::print(&admin, &ending, json).await;
    }
    // A note tells of an app whose ceiling would be cut, which raising the scopes again does not undo.
    if ending.count > 0 || !ending.notes.is_empty() {
        preview::eprint(&admin, &ending).await;
        let question = match ending.count {
            0 => format!("Change {name}?"),
            count => format!("Change {name}, and end {}?", pluralize(count, "credential")),
        };
        require_yes(confirm.yes, &question).await?;
    }
    let person = admin.update_person(&name, &change).await?;
    eprint_line(escape_controls(format_args!("Saved {}, {}.", person.name, view::role_and_scopes(&person))));
    eprint_rules_of_gates(&admin, &person.rules).await;
    preview::advise_on_held_keys(&ending);
    warn_of_gate_scopes(&admin, &person).await;
    if json {
        print_json(person)?;
    }
    Ok(())
}

async fn replace_secret(name: &Segment, json: bool) -> Result<(), CliError> {
    let made = admin::connect().await?.replace_person_secret(name).await.map_err(or_lacks(PEOPLE))?;
    eprint_line(format_args!("This is the new secret of {name}. It is shown this once:"));
    print_secret(&made, json)
}

async fn remove(name: &Segment, confirm: ConfirmFlags, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let ending = admin.preview_person_removal(name).await.map_err(or_lacks(PEOPLE))?;
    if confirm.dry_run {
        return preview::print(&admin, &ending, json).await;
    }
    preview::eprint(&admin, &ending).await;
    require_yes(confirm.yes, &format!("Remove {name}?")).await?;
    let removed = admin.remove_person(name).await?;
    eprint_line(format_args!("Removed {name}, and ended {}.", pluralize(removed.count, "credential")));
    preview::advise_on_held_keys(&ending);
    if json {
        print_json(removed)?;
    }
    Ok(())
}

fn print_secret(made: &PersonWithSecret, json: bool) -> Result<(), CliError> {
    print_new_secret(
        &made.secret,
        json.then(|| json!(made)),
        "Make another with `lanyard people replace-secret`",
    )
}

/// An `edit:` scope does not cover reading, and an agent can be approved only at a gate where it reads. The person is
/// already saved, so a list that cannot be read is no failure.
async fn warn_of_gate_scopes(admin: &Admin, person: &Person) {
    let Some(scopes) = &person.scopes else { return };
    let Ok(defined) = admin.gates().await else { return };
    for gate in defined.gates.iter().map(|gate| &gate.name) {
        let mut at_gate = scopes.iter().filter(|scope| gate.is_named_in(scope)).peekable();
        if at_gate.peek().is_some() && at_gate.all(Scope::edits_a_gate) {
            eprint_line(format_args!(
                "warning: they may edit at {gate} but not read there, so they cannot connect a client to it. \
                 That takes read:gate/{gate}:*"
            ));
        }
    }
}

//! `lanyard app`: registers apps, and shows and changes their ceilings.

use std::io;

use clap::{ArgGroup, Args, Subcommand};
use lanyard_api::{
    App, AppStatus, AppUpdate, Level, Name, NewApp, OWNER_NAME, OpenEnum, Revocation, ScopeUsage, Secret,
};
use lanyard_client::Admin;
use lanyard_policy::Scope;
use serde_json::json;

use crate::confirm::{ConfirmFlags, require_yes};
use crate::error::CliError;
use crate::output::{
    cell_if, comma_list, escape_controls, pluralize, print_facts, print_json, print_new_secret, print_table,
};
use crate::rules::{RuleFlags, eprint_rules_of_gates};
use crate::terminal::{self, eprint_line};
use crate::time::{format_duration, parse_seconds};
use crate::{admin, environment, preview, scopes};

const EXAMPLES: &str = "\
Examples:
  lanyard app add reports --scope 'read:data:*' --scope 'write:logs:*'
  eval \"$(lanyard app add reports --scope 'read:data:*' --shell)\"
  lanyard app show reports
  lanyard app update reports --scope read:data:orders
  lanyard app pause reports";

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
    /// Register an app, and print its secret
    Add(AddArguments),
    /// List the apps
    List {
        /// Include the apps that were deregistered
        #[arg(long)]
        all: bool,
    },
    /// Show an app, and how much of its ceiling its agents have used
    Show {
        /// The app's name or id
        app: String,
    },
    /// Replace an app's ceiling or its rules. Credentials that no longer fit the ceiling end
    Update(UpdateArguments),
    /// Keep an app from signing in, and suspend all that is under it
    Pause {
        /// The app's name or id
        app: String,
    },
    /// Bring back what a paused app holds, unless it has expired or was revoked
    Resume {
        /// The app's name or id
        app: String,
    },
    /// Deregister an app, and end all that is under it
    Remove {
        /// The app's name or id
        app: String,
        #[command(flatten)]
        confirm: ConfirmFlags,
    },
}

#[derive(Args)]
struct AddArguments {
    /// One line of text, which no other app of yours has as its name
    name: Name,
    /// A scope of its ceiling: the most that its agents may hold. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE", required = true)]
    scopes: Vec<Scope>,
    /// How long the app stays signed in, from 1m to 24h [default: 30m]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    token_ttl: Option<i64>,
    /// Print the URL, the client id and the secret as variables for a POSIX shell
    #[arg(long)]
    shell: bool,
    #[command(flatten)]
    rules: RuleFlags,
}

#[derive(Args)]
#[command(group = ArgGroup::new("change").args(["scopes", "token_ttl", "only", "never", "at_most", "rules_file"]).required(true).multiple(true))]
struct UpdateArguments {
    /// The app's name or id
    app: String,
    /// A scope of the new ceiling, which replaces the old. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE")]
    scopes: Option<Vec<Scope>>,
    /// How long the app stays signed in, from 1m to 24h
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    token_ttl: Option<i64>,
    #[command(flatten)]
    confirm: ConfirmFlags,
    #[command(flatten)]
    rules: RuleFlags,
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    match action {
        Action::Add(new) => add(new, json).await,
        Action::List { all } => list(all, json).await,
        Action::Show { app } => show(&app, json).await,
        Action::Update(change) => update(change, json).await,
        Action::Pause { app } => set_paused(&app, true, json).await,
        Action::Resume { app } => set_paused(&app, false, json).await,
        Action::Remove { app, confirm } => remove(&app, confirm, json).await,
    }
}

/// The app with this id or client id, or else the registered app with this name.
///
/// Several people may each have an app of one name. `PERSON/NAME` picks theirs, and the name alone the caller's own.
pub(crate) async fn find(admin: &Admin, wanted: &str) -> Result<App, CliError> {
    let mut apps = admin.list_apps().await?.apps;
    if let Some(app) = apps.iter().find(|app| app.app_id == wanted || app.client_id == wanted) {
        return Ok(app.clone());
    }
    apps.retain(|app| app.status != AppStatus::Inactive);
    // A member chooses their apps' names, so one that is named like `PERSON/NAME` must not pass for that person's.
    let is_in_full =
        |app: &App| format!("{}/{}", app.person.as_deref().unwrap_or(OWNER_NAME), app.name) == wanted;
    if let Some(app) = apps.iter().find(|app| is_in_full(app)) {
        return Ok(app.clone());
    }
    apps.retain(|app| app.name == wanted);
    if apps.len() > 1 {
        let own = admin.info().await?.person.map(|person| person.id);
        let whose = comma_list(apps.iter().filter_map(|app| app.person.as_ref()));
        let several =
            CliError::Usage(format!("several people have an app of that name: {whose}. Write PERSON/NAME"));
        return apps.into_iter().find(|app| app.person_id == own).ok_or(several);
    }
    // What was asked for is not repeated: it could be an app's secret, given by mistake.
    apps.pop()
        .ok_or_else(|| CliError::Failed("no app has that name or id. `lanyard app list` shows them".into()))
}

/// The id for an optional `--app`.
pub(crate) async fn find_id(admin: &Admin, wanted: Option<&str>) -> Result<Option<String>, CliError> {
    let Some(wanted) = wanted else { return Ok(None) };
    Ok(Some(find(admin, wanted).await?.app_id))
}

pub(crate) fn print_apps(apps: &[App], if_empty: &str) -> io::Result<()> {
    let has_people = apps.iter().any(|app| app.person.is_some());
    let row = |app: &App| {
        let person = cell_if(has_people, app.person.as_deref().or(Some(OWNER_NAME)));
        [title(app), person, app.app_id.clone(), app.scopes.join(" ")]
    };
    print_table(
        ["NAME", &cell_if(has_people, Some("PERSON")), "ID", "CEILING"],
        apps.iter().map(row),
        if_empty,
    )
}

async fn add(
    AddArguments { name, scopes, token_ttl, shell, rules }: AddArguments,
    json: bool,
) -> Result<(), CliError> {
    if shell && json {
        return Err(CliError::Usage("--shell and --json cannot be used together".into()));
    }
    let new = NewApp { name, scopes: scopes::set_of(scopes)?, token_ttl, rules: rules.read().await? };
    let admin = admin::connect().await?;
    let made = admin.register_app(&new).await?;
    let (name, client_id) = (escape_controls(&made.app.name), escape_controls(&made.app.client_id));
    eprint_line(format_args!(
        "Registered {name}, with the client id {client_id}. Its secret is shown this once."
    ));
    eprint_rules_of_gates(&admin, &made.app.rules).await;
    let text = if shell {
        let quoted = |value: &str| format!("'{}'", value.replace('\'', r"'\''"));
        Secret::from(format!(
            "export LANYARD_URL={} LANYARD_CLIENT_ID={} LANYARD_CLIENT_SECRET={}",
            quoted(&environment::url()?),
            quoted(&client_id),
            quoted(&escape_controls(made.client_secret.expose()))
        ))
    } else {
        made.client_secret.clone()
    };
    print_new_secret(&text, json.then(|| json!(made)), "Make another with `lanyard rotate app-secret`")
}

async fn list(all: bool, json: bool) -> Result<(), CliError> {
    let mut list = admin::connect().await?.list_apps().await?;
    list.apps.retain(|app| all || app.status != AppStatus::Inactive);
    list.total = list.apps.len();
    if json {
        return Ok(print_json(json!(list))?);
    }
    Ok(print_apps(&list.apps, "There are no apps. Register one with `lanyard app add`.")?)
}

async fn show(wanted: &str, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let app = find(&admin, wanted).await?;
    let usage = admin.app_usage(&app.app_id).await?.scopes;
    if json {
        return Ok(print_json(json!({ "app": app, "usage": usage }))?);
    }
    let facts = [
        ("Name", title(&app)),
        ("Id", app.app_id),
        ("Client id", app.client_id),
        ("Token TTL", format_duration(app.token_ttl)),
        ("Registered", app.created_at.whole_second().to_string()),
    ];
    let person = app.person.map(|person| ("Person", person));
    let rules = app.rules.iter().map(|rule| {
        let is_an_admins = app.admin_rules.iter().any(|fixed| fixed == rule);
        (if is_an_admins { "Admin's rule" } else { "Rule" }, rule.to_string())
    });
    print_facts(facts.into_iter().chain(person).chain(rules))?;
    terminal::print_line("")?;
    let row = |ScopeUsage { scope, uses, last_used_at, used_as, .. }| {
        [
            scope.to_string(),
            uses.to_string(),
            comma_list(last_used_at.map(|at| at.whole_second())),
            comma_list(used_as),
        ]
    };
    Ok(print_table(["CEILING", "USES", "LAST USED", "USED AS"], usage.into_iter().map(row), "")?)
}

async fn update(
    UpdateArguments { app, scopes, token_ttl, confirm, rules }: UpdateArguments,
    json: bool,
) -> Result<(), CliError> {
    let rules = rules.read_if_given().await?;
    let change =
        AppUpdate { scopes: scopes.map(scopes::set_of).transpose()?, token_ttl, paused: None, rules };
    let admin = admin::connect().await?;
    let App { app_id: id, version, .. } = find(&admin, &app).await?;
    let ending = admin.preview_app_update(&id, &change).await?;
    if confirm.dry_run {
        return preview::print(&admin, &ending, json).await;
    }
    if ending.count > 0 {
        preview::eprint(&admin, &ending).await;
        let question = format!("Lower the ceiling, and end {}?", pluralize(ending.count, "credential"));
        require_yes(confirm.yes, &question).await?;
    }
    // The question may have waited for a while.
    let app = admin.if_version(version).update_app(&id, &change).await?;
    eprint_line(escape_controls(format_args!(
        "Saved {}. Its ceiling is {}.",
        app.name,
        app.scopes.join(" ")
    )));
    eprint_rules_of_gates(&admin, &app.rules).await;
    if json {
        print_json(json!(app))?;
    }
    Ok(())
}

async fn set_paused(wanted: &str, paused: bool, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let app = admin.set_paused(&find(&admin, wanted).await?.app_id, paused).await?;
    let name = escape_controls(&app.name);
    eprint_line(match paused {
        true => {
            format!("Paused {name}. It cannot sign in, and nothing under it is valid until you resume it.")
        }
        false => format!("Resumed {name}."),
    });
    if json {
        print_json(json!(app))?;
    }
    Ok(())
}

async fn remove(wanted: &str, confirm: ConfirmFlags, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let app = find(&admin, wanted).await?;
    let ending =
        admin.preview_revocation(&Revocation { level: Level::App, target: app.app_id.clone() }).await?;
    if confirm.dry_run {
        return preview::print(&admin, &ending, json).await;
    }
    preview::eprint(&admin, &ending).await;
    require_yes(confirm.yes, &format!("Remove the app {}?", escape_controls(&app.name))).await?;
    admin.deregister_app(&app.app_id).await?;
    eprint_line(format_args!("Removed the app {}.", escape_controls(&app.name)));
    if json {
        print_json(json!({ "removed": app.app_id }))?;
    }
    Ok(())
}

fn title(app: &App) -> String {
    match app.status {
        OpenEnum::Known(AppStatus::Active) if app.paused_by_admin && app.person.is_some() => {
            format!("{} (paused by an admin)", app.name)
        }
        OpenEnum::Known(AppStatus::Active) if app.paused => format!("{} (paused)", app.name),
        OpenEnum::Known(AppStatus::Active) => app.name.clone(),
        OpenEnum::Known(AppStatus::Inactive) => format!("{} (removed)", app.name),
        OpenEnum::Unknown(status) => format!("{} ({status})", app.name),
    }
}

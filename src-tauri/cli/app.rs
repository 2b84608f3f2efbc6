//! `lanyard app`: registers apps, and shows and changes their ceilings.

use std::io;

use clap::{ArgGroup, Args, Subcommand};
use lanyard_api::{App, AppStatus, AppUpdate, Level, Name, NewApp, OpenEnum, Revocation, ScopeUsage, Secret};
use lanyard_client::Admin;
use lanyard_policy::Scope;
use serde_json::json;

use crate::confirm::{ConfirmFlags, require_yes};
use crate::error::CliError;
use crate::output::{
    comma_list, escape_controls, pluralize, print_columns, print_json, print_new_secret, print_table,
};
use crate::rules::{RuleFlags, eprint_rules};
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
        /// Include the apps that were removed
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
    /// One line of text, which no other app has as its name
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
pub(crate) async fn find(admin: &Admin, wanted: &str) -> Result<App, CliError> {
    let apps = admin.list_apps().await?.apps;
    let by_id = apps.iter().find(|app| app.app_id == wanted || app.client_id == wanted);
    let by_name = || apps.iter().find(|app| app.name == wanted && app.status != AppStatus::Inactive);
    // What was asked for is not repeated: it could be an app's secret, given by mistake.
    let unknown = || CliError::Failed("no app has that name or id. `lanyard app list` shows them".into());
    by_id.or_else(by_name).cloned().ok_or_else(unknown)
}

/// The id for an optional `--app`.
pub(crate) async fn find_id(admin: &Admin, wanted: Option<&str>) -> Result<Option<String>, CliError> {
    let Some(wanted) = wanted else { return Ok(None) };
    Ok(Some(find(admin, wanted).await?.app_id))
}

pub(crate) fn print_apps(apps: &[App], if_empty: &str) -> io::Result<()> {
    let row = |app: &App| [title(app), app.app_id.clone(), app.scopes.join(" ")];
    print_table(["NAME", "ID", "CEILING"], apps.iter().map(row), if_empty)
}

async fn add(
    AddArguments { name, scopes, token_ttl, shell, rules }: AddArguments,
    json: bool,
) -> Result<(), CliError> {
    if shell && json {
        return Err(CliError::Usage("--shell and --json cannot be used together".into()));
    }
    let new = NewApp { name, scopes: scopes::set_of(scopes)?, token_ttl, rules: rules.read().await? };
    let made = admin::connect().await?.register_app(&new).await?;
    let (name, client_id) = (escape_controls(&made.app.name), escape_controls(&made.app.client_id));
    eprint_line(format_args!(
        "Registered {name}, with the client id {client_id}. Its secret is shown this once."
    ));
    eprint_rules(&made.app.rules);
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
    let rules = app.rules.iter().map(|rule| ("Rule", rule.to_string()));
    print_columns(facts.into_iter().chain(rules).map(|(label, value)| [label.into(), value]))?;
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
    eprint_rules(&app.rules);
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
        OpenEnum::Known(AppStatus::Active) if app.paused => format!("{} (paused)", app.name),
        OpenEnum::Known(AppStatus::Active) => app.name.clone(),
        OpenEnum::Known(AppStatus::Inactive) => format!("{} (removed)", app.name),
        OpenEnum::Unknown(status) => format!("{} ({status})", app.name),
    }
}

use std::io;

use clap::{ArgGroup, Args, Subcommand};
use lanyard_api::{App, AppStatus, AppUpdate, Level, Name, NewApp, Revocation, ScopeUsage, Secret};
use lanyard_client::Admin;
use lanyard_policy::Scope;
use serde_json::json;

use crate::consent::{Consent, require_yes};
use crate::failure::Failure;
use crate::output::{counted, inert, listed, show_columns, show_json, show_once, show_table};
use crate::terminal::{self, tell};
use crate::time::{duration, seconds};
use crate::{admin, environment, preview, scopes};

const EXAMPLES: &str = "\
Examples:
  lanyard app add reports --scope 'read:data:*' --scope 'write:logs:*'
  eval \"$(lanyard app add reports --scope 'read:data:*' --shell)\"
  lanyard app show reports
  lanyard app update reports --scope read:data:orders";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Register an app, and print its secret
    Add(New),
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
    /// Change an app's ceiling. Credentials that no longer fit end
    Update(Update),
    /// Deregister an app, and end all that is under it
    Remove {
        /// The app's name or id
        app: String,
        #[command(flatten)]
        consent: Consent,
    },
}

#[derive(Args)]
struct New {
    /// One line of text, which no other app has as its name
    name: Name,
    /// A scope of its ceiling: the most that its agents may hold. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE", required = true)]
    scopes: Vec<Scope>,
    /// How long the app stays signed in, from 1m to 24h [default: 30m]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    token_ttl: Option<i64>,
    /// Print the URL, the client id and the secret as variables for a POSIX shell
    #[arg(long)]
    shell: bool,
}

#[derive(Args)]
#[command(group = ArgGroup::new("change").args(["scopes", "token_ttl"]).required(true).multiple(true))]
struct Update {
    /// The app's name or id
    app: String,
    /// A scope of the new ceiling, which replaces the old. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE")]
    scopes: Option<Vec<Scope>>,
    /// How long the app stays signed in, from 1m to 24h
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    token_ttl: Option<i64>,
    #[command(flatten)]
    consent: Consent,
}

pub async fn run(Arguments { action, json }: Arguments) -> Result<(), Failure> {
    match action {
        Action::Add(new) => add(new, json).await,
        Action::List { all } => list(all, json).await,
        Action::Show { app } => show(&app, json).await,
        Action::Update(change) => update(change, json).await,
        Action::Remove { app, consent } => remove(&app, consent, json).await,
    }
}

/// The app with this id or client id, or else the registered app with this name.
pub async fn find(admin: &Admin, wanted: &str) -> Result<App, Failure> {
    let apps = admin.apps().await?.apps;
    let by_id = apps.iter().find(|app| app.app_id == wanted || app.client_id == wanted);
    let by_name = || apps.iter().find(|app| app.name == wanted && app.status == AppStatus::Active);
    // What was asked for is not repeated: it could be an app's secret, given by mistake.
    let unknown = || Failure::Failed("no app has that name or id. `lanyard app list` shows them".into());
    by_id.or_else(by_name).cloned().ok_or_else(unknown)
}

/// The id for an optional `--app`.
pub async fn find_id(admin: &Admin, wanted: Option<&str>) -> Result<Option<String>, Failure> {
    let Some(wanted) = wanted else { return Ok(None) };
    Ok(Some(find(admin, wanted).await?.app_id))
}

pub fn show_apps(apps: &[App], if_empty: &str) -> io::Result<()> {
    let row = |app: &App| [title(app), app.app_id.clone(), app.scopes.join(" ")];
    show_table(["NAME", "ID", "CEILING"], apps.iter().map(row), if_empty)
}

async fn add(New { name, scopes, token_ttl, shell }: New, json: bool) -> Result<(), Failure> {
    if shell && json {
        return Err(Failure::Misused("--shell and --json cannot be used together".into()));
    }
    let new = NewApp { name, scopes: scopes::set_of(scopes)?, token_ttl };
    let made = admin::connect().await?.register_app(&new).await?;
    let (name, client_id) = (inert(&made.app.name), inert(&made.app.client_id));
    tell(format_args!("Registered {name}, with the client id {client_id}. Its secret is shown this once."));
    let text = if shell {
        let quoted = |value: &str| format!("'{}'", value.replace('\'', r"'\''"));
        Secret::from(format!(
            "export LANYARD_URL={} LANYARD_CLIENT_ID={} LANYARD_CLIENT_SECRET={}",
            quoted(&environment::url()?),
            quoted(&client_id),
            quoted(&inert(made.client_secret.expose()))
        ))
    } else {
        made.client_secret.clone()
    };
    show_once(&text, json.then(|| json!(made)), "Make another with `lanyard rotate app-secret`")
}

async fn list(all: bool, json: bool) -> Result<(), Failure> {
    let mut list = admin::connect().await?.apps().await?;
    list.apps.retain(|app| all || app.status == AppStatus::Active);
    list.total = list.apps.len();
    if json {
        return Ok(show_json(json!(list))?);
    }
    Ok(show_apps(&list.apps, "There are no apps. Register one with `lanyard app add`.")?)
}

async fn show(wanted: &str, json: bool) -> Result<(), Failure> {
    let admin = admin::connect().await?;
    let app = find(&admin, wanted).await?;
    let usage = admin.app_usage(&app.app_id).await?.scopes;
    if json {
        return Ok(show_json(json!({ "app": app, "usage": usage }))?);
    }
    let facts = [
        ("Name", title(&app)),
        ("Id", app.app_id),
        ("Client id", app.client_id),
        ("Token TTL", duration(app.token_ttl)),
        ("Registered", app.created_at.whole_second().to_string()),
    ];
    show_columns(facts.map(|(label, value)| [label.into(), value]))?;
    terminal::show("")?;
    let row = |ScopeUsage { scope, uses, last_used_at, used_as, .. }| {
        [
            scope.to_string(),
            uses.to_string(),
            listed(last_used_at.map(|at| at.whole_second())),
            listed(used_as),
        ]
    };
    Ok(show_table(["CEILING", "USES", "LAST USED", "USED AS"], usage.into_iter().map(row), "")?)
}

async fn update(Update { app, scopes, token_ttl, consent }: Update, json: bool) -> Result<(), Failure> {
    let change = AppUpdate { scopes: scopes.map(scopes::set_of).transpose()?, token_ttl };
    let admin = admin::connect().await?;
    let id = find(&admin, &app).await?.app_id;
    let ending = admin.preview_app_update(&id, &change).await?;
    if consent.dry_run {
        return preview::show(&admin, &ending, json).await;
    }
    if ending.count > 0 {
        preview::tell(&admin, &ending).await;
        let question = format!("Lower the ceiling, and end {}?", counted(ending.count, "credential"));
        require_yes(consent.yes, &question).await?;
    }
    let app = admin.update_app(&id, &change).await?;
    tell(inert(format_args!("Saved {}. Its ceiling is {}.", app.name, app.scopes.join(" "))));
    if json {
        show_json(json!(app))?;
    }
    Ok(())
}

async fn remove(wanted: &str, consent: Consent, json: bool) -> Result<(), Failure> {
    let admin = admin::connect().await?;
    let app = find(&admin, wanted).await?;
    let ending =
        admin.preview_revocation(&Revocation { level: Level::App, target: app.app_id.clone() }).await?;
    if consent.dry_run {
        return preview::show(&admin, &ending, json).await;
    }
    preview::tell(&admin, &ending).await;
    require_yes(consent.yes, &format!("Remove the app {}?", inert(&app.name))).await?;
    admin.deregister_app(&app.app_id).await?;
    tell(format_args!("Removed the app {}.", inert(&app.name)));
    if json {
        show_json(json!({ "removed": app.app_id }))?;
    }
    Ok(())
}

fn title(app: &App) -> String {
    if app.status == AppStatus::Active { app.name.clone() } else { format!("{} (removed)", app.name) }
}

use std::io;

use lanyard_client::Admin;
use lanyard_client::api::{App, AppStatus};

use crate::failure::Failure;
use crate::output::show_table;

/// The app with this id or client id, or else the one registered app with this name.
pub async fn find(admin: &Admin, wanted: &str) -> Result<App, Failure> {
    let apps = admin.apps().await?.apps;
    if let Some(app) = apps.iter().find(|app| app.app_id == wanted || app.client_id == wanted) {
        return Ok(app.clone());
    }
    let mut named = apps.into_iter().filter(|app| app.name == wanted && app.status == AppStatus::Active);
    // What was asked for is not repeated: it could be an app's secret, given by mistake.
    let fault = match (named.next(), named.next()) {
        (Some(app), None) => return Ok(app),
        (None, _) => "no app has that name or id. `lanyard app list` shows them",
        _ => "several apps have that name. Give the id, which `lanyard app list` shows",
    };
    Err(Failure::Failed(fault.into()))
}

pub fn show_apps(apps: &[App], if_empty: &str) -> io::Result<()> {
    let row = |app: &App| [app.name.clone(), app.app_id.clone(), app.scopes.join(" ")];
    show_table(["NAME", "ID", "CEILING"], apps.iter().map(row), if_empty)
}

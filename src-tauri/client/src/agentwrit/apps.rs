//! Apps as AgentWrit sends them: each reply leaves out, or leaves empty, what it is not about.

use crate::Error;
use lanyard_api::{App, AppStatus, Apps, RegisteredApp, Secret, Time};
use serde::Deserialize;

use super::events::parse_scopes;

#[derive(Deserialize)]
pub(super) struct WireApps {
    apps: Option<Vec<WireApp>>,
}

#[derive(Deserialize)]
pub(super) struct WireApp {
    app_id: String,
    name: String,
    client_id: String,
    client_secret: Option<Secret>,
    scopes: Option<Vec<String>>,
    token_ttl: i64,
    status: String,
    created_at: Option<Time>,
    updated_at: Option<Time>,
    deregistered_at: Option<Time>,
}

impl WireApps {
    pub(super) fn into_apps(self) -> Apps {
        let apps: Vec<_> = self.apps.into_iter().flatten().filter_map(WireApp::into_app).collect();
        Apps { total: apps.len(), apps }
    }
}

impl WireApp {
    pub(super) fn into_app(self) -> Option<App> {
        Some(App {
            scopes: parse_scopes(self.scopes.iter().flatten().map(String::as_str))?,
            app_id: self.app_id,
            name: self.name,
            client_id: self.client_id,
            token_ttl: self.token_ttl,
            status: if self.status == "inactive" { AppStatus::Inactive } else { AppStatus::Active }.into(),
            paused: false,
            paused_by_admin: false,
            admin_rules: Default::default(),
            person_id: None,
            person: None,
            rules: Default::default(),
            created_at: self.created_at.unwrap_or_else(Time::now),
            updated_at: self.updated_at.unwrap_or_else(Time::now),
            deregistered_at: self.deregistered_at,
            version: None,
        })
    }

    pub(super) fn into_registered(mut self) -> Result<RegisteredApp, Error> {
        let made = self.client_secret.take().zip(self.into_app());
        let (client_secret, app) =
            made.ok_or_else(|| Error::Unexpected("its new app has no secret".into()))?;
        Ok(RegisteredApp { app, client_secret })
    }
}

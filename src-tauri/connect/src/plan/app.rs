//! What a plan does to the client's app at the broker.

use lanyard_api::{App, AppStatus, AppUpdate, Level, NewApp, Person, Revocation, TokenKind, TokenQuestion};
use lanyard_client::Admin;
use lanyard_policy::{Gate, Scope, ScopeSet};

use crate::client_record::{ClientRecord, reads_at};
use crate::{Error, McpClient};

pub(crate) enum AppChange {
    Keep,
    /// The client has no app at this broker.
    Absent,
    Register(NewApp),
    Raise {
        app: App,
        ceiling: ScopeSet,
    },
    /// The app's secret was rotated, so the stored one no longer works.
    Rekey {
        app: App,
        ceiling: ScopeSet,
    },
    /// `ends` is how many live credentials end with it.
    Lower {
        app: App,
        ceiling: ScopeSet,
        ends: usize,
    },
    Deregister {
        app: App,
        ends: usize,
    },
}

impl AppChange {
    /// Lets the client read at `gates`. A ceiling that a person narrowed to some of a gate's tools stays so.
    pub(crate) async fn granting(
        admin: &Admin,
        client: McpClient,
        record: Option<&ClientRecord>,
        gates: &[Gate],
    ) -> Result<Self, Error> {
        let (mut apps, person) = (active_apps(admin).await?, admin.info().await?.person);
        let app = own_app(&apps, record);
        // An admin sees everyone's apps, but a name need only be free among their own.
        apps.retain(|app| app.person_id.as_ref() == person.as_ref().map(|person| &person.id));
        let mut scopes: Vec<Scope> = app.iter().flat_map(|app| app.scopes.iter()).cloned().collect();
        for gate in gates {
            if !scopes.iter().any(|scope| reads_at(scope, gate)) {
                scopes.extend(reads_for(gate, person.as_ref())?);
            }
        }
        let ceiling = ScopeSet::try_from(scopes).map_err(Error::refused)?;
        let has_stale_secret = match record.filter(|_| app.is_some()) {
            Some(record) => is_locked_out(admin, record).await?,
            None => false,
        };
        Ok(match app {
            Some(app) if has_stale_secret => Self::Rekey { app, ceiling },
            Some(app) if app.scopes == ceiling => Self::Keep,
            Some(app) => Self::Raise { app, ceiling },
            None => {
                // An app that has the name but not the stored id was made for something else.
                let name =
                    super::free_name(client.title(), " ", |name| apps.iter().any(|app| app.name == name));
                let name = name.parse().map_err(Error::refused)?;
                Self::Register(NewApp {
                    name,
                    scopes: ceiling,
                    token_ttl: Some(APP_TOKEN_TTL),
                    rules: Default::default(),
                })
            }
        })
    }

    /// Takes `gates` out of the ceiling, and the app with its last gate. No `gates` means all.
    pub(crate) async fn withdrawing(
        admin: &Admin,
        record: Option<&ClientRecord>,
        gates: &[Gate],
    ) -> Result<Self, Error> {
        let Some(app) = own_app(&active_apps(admin).await?, record) else { return Ok(Self::Absent) };
        let stays = |scope: &&Scope| !gates.is_empty() && !gates.iter().any(|gate| gate.is_named_in(scope));
        Ok(match ScopeSet::try_from(app.scopes.iter().filter(stays).cloned().collect::<Vec<_>>()) {
            Ok(ceiling) if ceiling == app.scopes => Self::Keep,
            Ok(ceiling) => {
                let ends = admin.preview_app_update(&app.app_id, &to_ceiling(&ceiling)).await?.count;
                Self::Lower { app, ceiling, ends }
            }
            Err(_) => {
                let all = Revocation { level: Level::App, target: app.app_id.clone() };
                Self::Deregister { ends: admin.preview_revocation(&all).await?.count, app }
            }
        })
    }

    pub(crate) fn describe(&self) -> Option<String> {
        let ending = |ends: usize| format!("ends {ends} live credential{}", if ends == 1 { "" } else { "s" });
        Some(match self {
            Self::Keep | Self::Absent => return None,
            Self::Register(NewApp { name, scopes, .. }) => {
                format!("Register the app \"{name}\", whose agents may hold {}.", scopes.join(" "))
            }
            Self::Raise { app, ceiling } => {
                format!("Raise the ceiling of the app \"{}\" to {}.", app.name, ceiling.join(" "))
            }
            Self::Rekey { app, ceiling } => format!(
                "Replace the secret of the app \"{}\", since the one kept here no longer works. Its agents may hold {}.",
                app.name,
                ceiling.join(" ")
            ),
            Self::Lower { app, ceiling, ends } => format!(
                "Lower the ceiling of the app \"{}\" to {}, which {}.",
                app.name,
                ceiling.join(" "),
                ending(*ends)
            ),
            Self::Deregister { app, ends } => {
                format!("Deregister the app \"{}\", which {}.", app.name, ending(*ends))
            }
        })
    }

    /// Refuses a stale plan. An update replaces the whole ceiling, so it would bring back scopes removed since.
    pub(crate) async fn check_unchanged(&self, admin: &Admin) -> Result<(), Error> {
        let (Self::Raise { app, .. } | Self::Rekey { app, .. } | Self::Lower { app, .. }) = self else {
            return Ok(());
        };
        if !active_apps(admin).await?.iter().any(|now| now.app_id == app.app_id && now.scopes == app.scopes) {
            return Err(Error::Changed(format!("the app \"{}\"", app.name)));
        }
        Ok(())
    }
}

/// All reading at `gate`, or as much of it as a member holds.
fn reads_for(gate: &Gate, person: Option<&Person>) -> Result<Vec<Scope>, Error> {
    let whole = gate.call_scopes("*").read;
    let Some(held) = person.and_then(|person| person.scopes.as_ref()) else { return Ok(vec![whole]) };
    let reads: Vec<_> = held.iter().filter(|scope| reads_at(scope, gate)).cloned().collect();
    if reads.is_empty() {
        return Err(Error::Refused(format!(
            "your scopes allow no reading at {gate}. Ask an admin for {whole}"
        )));
    }
    Ok(if reads.contains(&whole) { vec![whole] } else { reads })
}

/// The shortest that the broker allows. A bridge needs its app token only while it registers.
const APP_TOKEN_TTL: i64 = 60;

pub(crate) fn to_ceiling(ceiling: &ScopeSet) -> AppUpdate {
    AppUpdate { scopes: Some(ceiling.clone()), ..AppUpdate::default() }
}

pub(crate) async fn active_apps(admin: &Admin) -> Result<Vec<App>, Error> {
    Ok(admin.list_apps().await?.apps.into_iter().filter(|app| app.status != AppStatus::Inactive).collect())
}

pub(crate) fn own_app(apps: &[App], record: Option<&ClientRecord>) -> Option<App> {
    apps.iter().find(|app| record.is_some_and(|record| record.app_id == app.app_id)).cloned()
}

/// Whether the secret in `record` no longer signs its app in.
pub(crate) async fn is_locked_out(admin: &Admin, record: &ClientRecord) -> Result<bool, Error> {
    Ok(admin.inspect(TokenQuestion { token: record.login.client_secret.clone() }).await?.kind
        != TokenKind::AppSecret)
}

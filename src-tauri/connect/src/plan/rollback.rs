//! The steps that a plan has taken, so that they can be rolled back if a later one fails.

use lanyard_api::App;
use lanyard_client::Admin;
use lanyard_policy::Gate;

use super::app::to_ceiling;
use super::rules::to_rules;
use crate::Error;
use crate::file::{FileSnapshot, blocking};

#[derive(Default)]
pub(crate) struct RollbackLog(Vec<CompletedStep>);

/// A step at the broker is logged before it is sent where possible, since it may take effect and lose its reply.
pub(crate) enum CompletedStep {
    Secret(String),
    Gate(Gate),
    App(App),
    /// The app as it was.
    Ceiling(App),
    /// The app as it was.
    Rules(App),
    File {
        now: FileSnapshot,
        was: Option<Vec<u8>>,
    },
}

impl RollbackLog {
    pub(crate) fn push(&mut self, step: CompletedStep) {
        self.0.push(step);
    }

    pub(crate) async fn replace(&mut self, file: &FileSnapshot, bytes: Option<Vec<u8>>) -> Result<(), Error> {
        if file.bytes != bytes {
            let (file, was) = (file.clone(), file.bytes.clone());
            self.push(CompletedStep::File { now: blocking(move || file.replace(bytes)).await?, was });
        }
        Ok(())
    }

    /// Undoes the steps, newest first. Returns `cause`, with a list of any that could not be undone.
    pub(crate) async fn roll_back(self, admin: &Admin, cause: Error) -> Error {
        let mut left = Vec::new();
        for step in self.0.into_iter().rev() {
            let what = step.describe();
            match step.undo(admin).await {
                Ok(()) => {}
                Err(Error::Broker(error)) if error.status() == Some(404) => {}
                Err(_) => left.push(what),
            }
        }
        if left.is_empty() { cause } else { Error::Unfinished { cause: cause.into(), left } }
    }
}

impl CompletedStep {
    async fn undo(self, admin: &Admin) -> Result<(), Error> {
        match self {
            Self::Secret(name) => admin.remove_secret(&name).await?,
            Self::Gate(gate) => admin.remove_gate(&gate).await?,
            Self::App(app) => drop(admin.deregister_app(&app.app_id).await?),
            Self::Ceiling(app) => drop(admin.update_app(&app.app_id, &to_ceiling(&app.scopes)).await?),
            Self::Rules(app) => drop(admin.update_app(&app.app_id, &to_rules(&app.rules)).await?),
            Self::File { now, was } => drop(blocking(move || now.replace(was)).await?),
        }
        Ok(())
    }

    fn describe(&self) -> String {
        match self {
            Self::Secret(name) => format!("the secret {name}"),
            Self::Gate(gate) => format!("the gate {gate}"),
            Self::App(app) => format!("the app \"{}\"", app.name),
            Self::Ceiling(app) => format!("the raised ceiling of the app \"{}\"", app.name),
            Self::Rules(app) => format!("the new rules of the app \"{}\"", app.name),
            Self::File { now, .. } => format!("the change to {}", now.path.display()),
        }
    }
}

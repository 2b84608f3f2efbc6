//! Makes an import's gates and tries each, so that no entry is swapped for a gate that does not work.

use futures_util::{StreamExt, stream};
use lanyard_api::{SecretValue, SignInState};
use lanyard_client::Admin;
use lanyard_policy::Gate;

use super::rollback::{CompletedStep, RollbackLog};
use crate::import::ServerImport;
use crate::{Error, LeftServer};

/// Each trial may start a package manager.
const TRIALS_AT_ONCE: usize = 4;

/// Returns the imports that passed, and the servers whose entries are to stay.
pub(super) async fn make_and_try(
    admin: &Admin,
    imports: Vec<ServerImport>,
    rollback: &mut RollbackLog,
) -> Result<(Vec<ServerImport>, Vec<LeftServer>), Error> {
    for ServerImport { gate, definition, secrets, .. } in imports.iter().filter(|import| !import.exists) {
        for (name, value) in &secrets.stored {
            rollback.push(CompletedStep::Secret(name.clone()));
            admin.save_secret(name, SecretValue::from(value.clone())).await?;
        }
        rollback.push(CompletedStep::Gate(gate.clone()));
        admin.save_gate(gate, definition).await?;
    }
    let trials = stream::iter(imports).map(|import| async move {
        let fault = if import.is_tried { admin.gate_tools(&import.gate).await.err() } else { None };
        (import, fault)
    });

    let (mut passed, mut left) = (Vec::new(), Vec::new());
    for (import, fault) in trials.buffered(TRIALS_AT_ONCE).collect::<Vec<_>>().await {
        let Some(fault) = fault else {
            passed.push(import);
            continue;
        };
        let needs_sign_in = import.has_only_a_sign_in() && waits_for_sign_in(admin, &import.gate).await?;
        if !needs_sign_in && !import.exists {
            admin.remove_gate(&import.gate).await?;
            for name in import.secrets.stored.keys() {
                admin.remove_secret(name).await?;
            }
        }
        left.push(LeftServer {
            server: import.server,
            why: fault.to_string(),
            sign_in: needs_sign_in.then_some(import.gate),
        });
    }
    Ok((passed, left))
}

/// Its client's own sign-in cannot be carried over, since the client keeps those tokens to itself.
async fn waits_for_sign_in(admin: &Admin, gate: &Gate) -> Result<bool, Error> {
    Ok(admin.gate(gate).await?.sign_in.is_some_and(|sign_in| sign_in.state != SignInState::SignedIn))
}

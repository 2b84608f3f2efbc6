//! `lanyard gate login` and `logout`.

use lanyard_api::GateStatus;
use lanyard_client::Login;
use lanyard_policy::Gate;

use crate::admin;
use crate::error::CliError;
use crate::terminal::eprint_line;

pub(crate) async fn login(name: &Gate, opens_browser: bool) -> Result<GateStatus, CliError> {
    let admin = admin::connect().await?;
    let login = Login::start(&admin, name).await?;
    eprint_line(format_args!("Sign in at this address, in a browser on this computer:\n{}", login.url()));
    if opens_browser {
        login.open_browser();
    }
    let gate = login.finish(&admin).await?;
    eprint_line(format_args!("The gate {name} is signed in."));
    Ok(gate)
}

pub(crate) async fn logout(name: &Gate) -> Result<GateStatus, CliError> {
    let admin = admin::connect().await?;
    admin.sign_out(name).await?;
    eprint_line(format_args!(
        "Erased the tokens of the gate {name}. To end them too, remove Lanyard at the provider."
    ));
    Ok(admin.gate(name).await?)
}

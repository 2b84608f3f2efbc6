//! `lanyard demo`: Lanyard's three jobs, done over HTTP against a temporary broker.

use std::net::{Ipv4Addr, SocketAddr};

use lanyard_api::{
    CredentialFilter, EditQuestion, Level, NewEditToken, RemediationUpdate, Revocation, Secret,
};
use lanyard_client::sample::{self, Sample};
use lanyard_client::{Admin, Client, RefusalTally};
use lanyard_policy::Gate;
use lanyard_server::{Running, Settings};

use crate::chain::{is_sign_in, print_tree};
use crate::error::CliError;
use crate::terminal::print_line;

pub(crate) async fn run() -> Result<(), CliError> {
    let folder = tempfile::Builder::new().prefix("lanyard-demo-").tempdir()?;
    let mut settings = Settings::defaults(folder.path().into(), SocketAddr::from((Ipv4Addr::LOCALHOST, 0)));
    // A passphrase keeps the demo out of the keyring. It guards nothing that outlives this run.
    settings.passphrase = Some("throwaway".into());

    let running = lanyard_server::start(&settings).await?;
    let walked = first_run(&running).await;
    running.stop().await;
    let sample = walked?;

    let running = lanyard_server::start(&settings).await?;
    let checked = print_validity(&Client::new(&running.url())?, &sample, "After a restart").await;
    running.stop().await;
    checked
}

async fn first_run(running: &Running) -> Result<Sample, CliError> {
    let secret =
        running.make_first_admin_secret().await.map_err(|refusal| CliError::Failed(refusal.detail))?;
    let admin = Admin::with_secret(Client::new(&running.url())?, secret.unwrap_or_default());
    print_line(format_args!("A throwaway broker is listening on {}.", running.url()))?;

    print_line("\n1. An app registers two agents, and one delegates to the other.\n")?;
    let sample = sample::load(&admin).await?;
    print_chain(&admin).await?;
    print_line(format_args!("\n  A wider delegation was refused: {}.", sample.refusal))?;

    print_line("\n2. You turn remediation on and hand over an edit token.\n")?;
    hand_over(&admin).await?;

    print_line("\n3. You revoke the analyst.\n")?;
    print_validity(admin.client(), &sample, "Before").await?;
    let revocation = Revocation { level: Level::Agent, target: sample.analyst.agent_id.clone() };
    print_line(format_args!(
        "  The preview says that {} credentials would end.",
        admin.preview_revocation(&revocation).await?.count
    ))?;
    print_line(format_args!("  Revoked {} credentials.\n", admin.revoke(&revocation).await?.count))?;
    print_chain(&admin).await?;
    print_line("")?;
    print_validity(admin.client(), &sample, "Now").await?;
    Ok(sample)
}

async fn hand_over(admin: &Admin) -> Result<(), CliError> {
    let gate: Gate = "flareinspect"
        .parse()
        .map_err(|error: lanyard_policy::GateError| CliError::Failed(error.to_string()))?;
    let new = NewEditToken {
        gate: gate.clone(),
        tools: None,
        ttl: None,
        max_uses: None,
        label: None,
        format: None,
        read_only: false,
        rules: Default::default(),
    };
    let token = admin.create_edit_token(&new).await?.token;
    let question = EditQuestion {
        token: Some(token),
        gate,
        tool: Some("flareinspect_apply_remediation".into()),
        arguments: None,
    };
    for (enabled, position) in [(true, "on"), (false, "off")] {
        admin.set_remediation(RemediationUpdate::everywhere(enabled)).await?;
        let verdict = admin.client().check_edit(&question).await?;
        let outcome = verdict.reason.map_or_else(|| "allowed".into(), |reason| format!("refused ({reason})"));
        print_line(format_args!("  With the switch {position}, its edit is {outcome}."))?;
    }
    Ok(())
}

async fn print_chain(admin: &Admin) -> Result<(), CliError> {
    let mut credentials = admin.all_credentials(CredentialFilter::default()).await?;
    credentials.retain(|node| !is_sign_in(node));
    Ok(print_tree(&credentials, &RefusalTally::read(admin, None).await?, "  ")?)
}

async fn print_validity(client: &Client, sample: &Sample, when: &str) -> Result<(), CliError> {
    let validity = async |token: &Secret| {
        client.validate(token.clone()).await.map(|answer| if answer.valid { "valid" } else { "invalid" })
    };
    Ok(print_line(format_args!(
        "  {when}: the analyst's token is {}, its delegate's is {}, and the summariser's own is {}.",
        validity(&sample.analyst.token.access_token).await?,
        validity(&sample.delegated.token.access_token).await?,
        validity(&sample.summariser.token.access_token).await?,
    ))?)
}

//! `lanyard revoke`: previews a revocation, asks, and makes it.

use clap::{Args, ValueEnum};
use lanyard_api::{Inspection, Level, PersonRole, Revocation, Secret, TokenKind, TokenQuestion};
use lanyard_client::Admin;
use serde_json::json;

use crate::confirm::{ConfirmFlags, require_yes};
use crate::error::CliError;
use crate::ids::{agent_id, credential_of_agent, refuse_a_token};
use crate::input::{STANDARD_INPUT, read_token};
use crate::output::{escape_controls, pluralize, print_json};
use crate::terminal::eprint_line;
use crate::{admin, app, app_grants, preview};

const EXAMPLES: &str = "\
Examples:
  lanyard revoke app reports              Show what would end, ask, and end it
  lanyard revoke app reports --keep-out   The same, and pause the app
  lanyard revoke agent ID --end-grants    An agent, and the grants to its app
  lanyard revoke task q4-close --dry-run
  lanyard revoke token - --yes < leaked.txt
  lanyard revoke all --yes

`lanyard chain` shows the ids.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    /// How far it reaches
    level: RevokeLevel,
    /// What to revoke. For a token, - reads the token itself from standard input
    target: Option<String>,
    /// Also pause the app, so that it cannot start another agent. For the levels agent and app
    #[arg(long)]
    keep_out: bool,
    /// Also end the grants to the agent's app, which its next agent would hold. For the level agent
    #[arg(long)]
    end_grants: bool,
    #[command(flatten)]
    confirm: ConfirmFlags,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum RevokeLevel {
    /// A credential's id, or a jti: that credential and all below it
    Token,
    /// An agent's id: its own token, all delegated to it, and all below them
    Agent,
    /// An agent's id: all that it delegated, but not its own token
    Chain,
    /// A task's id: all under it, and no later registration under it
    Task,
    /// An app's name or id: all under it. The app stays registered
    App,
    /// Every live credential but people's sign-ins, or for a member only their own. It takes no target
    All,
}

pub(crate) async fn run(
    Arguments { level, target, keep_out, end_grants, confirm, json }: Arguments,
) -> Result<(), CliError> {
    if keep_out && !matches!(level, RevokeLevel::Agent | RevokeLevel::App) {
        return Err(CliError::Usage("--keep-out is for the levels agent and app".into()));
    }
    if end_grants && !matches!(level, RevokeLevel::Agent) {
        return Err(CliError::Usage("--end-grants is for the level agent".into()));
    }
    let target = match (level, target.as_deref().map(str::trim)) {
        (RevokeLevel::All, None) => "",
        (RevokeLevel::All, Some(_)) => return Err(CliError::Usage("the level all takes no target".into())),
        (_, None | Some("")) => {
            return Err(CliError::Usage("say what to revoke. `lanyard chain` shows the ids".into()));
        }
        (_, Some(target)) => target,
    };
    // Read before signing in, since the command that pipes the token may itself be prompting for the admin secret.
    let token = match (level, target) {
        (RevokeLevel::Token, STANDARD_INPUT) => Some(read_token().await?),
        _ => None,
    };
    let admin = admin::connect().await?;
    let (level, target) = match level {
        RevokeLevel::Token => (Level::Token, token_id(&admin, target, token).await?),
        RevokeLevel::Agent => (Level::Agent, agent_id(&admin, target).await?),
        RevokeLevel::Chain => (Level::Chain, agent_id(&admin, target).await?),
        RevokeLevel::Task => (Level::Task, target.into()),
        RevokeLevel::App => (Level::App, app::find(&admin, target).await?.app_id),
        RevokeLevel::All => (Level::All, target.into()),
    };
    let revocation = Revocation { level, target };
    let app_to_pause = match level {
        _ if !keep_out => None,
        Level::App => Some(revocation.target.clone()),
        _ => Some(app_of(&admin, &revocation.target).await?),
    };
    let mut ending = admin.preview_revocation(&revocation).await?;
    let mut grants = Vec::new();
    if end_grants {
        grants = app_grants::revocations(&admin, &revocation.target).await?;
        app_grants::add_to_preview(&admin, &grants, &mut ending).await?;
    } else if level == Level::Agent {
        ending.notes.extend(app_grants::offer(&admin, &revocation.target).await);
    }
    if confirm.dry_run {
        return preview::print(&admin, &ending, json).await;
    }
    preview::eprint(&admin, &ending).await;
    let question = match ending.count {
        0 => match barred_from_now_on(&admin, level).await {
            Some(barred) => format!("Refuse {barred} from now on, all the same?"),
            None => "Revoke all the same?".into(),
        },
        count => format!("Revoke {}?", pluralize(count, "credential")),
    };
    require_yes(confirm.yes, &question).await?;
    // Paused first, or a client could start a new agent in between. The revocation is made even if that fails.
    let paused = match &app_to_pause {
        Some(app_id) => Some(admin.set_paused(app_id, true).await),
        None => None,
    };
    let mut revoked = admin.revoke(&revocation).await?;
    for grant in &grants {
        let ended = admin.revoke(grant).await;
        revoked.count += ended
            .inspect_err(|_| eprint_line("The agent was revoked, but not every grant to its app."))?
            .count;
    }
    eprint_line(match (revoked.count, level) {
        (0, Level::Token | Level::Task) => match barred_from_now_on(&admin, level).await {
            Some(barred) => {
                format!("Nothing live has that id, so check it. But {barred} is refused from now on.")
            }
            None => "Nothing live of yours has that id, so check it. For anyone else's, ask an admin.".into(),
        },
        (count, _) => format!("Revoked {}.", pluralize(count, "credential")),
    });
    preview::advise_on_held_keys(&ending);
    if let Some(app) = paused.transpose()? {
        eprint_line(format_args!(
            "Paused {}. `lanyard app resume` lets it back in.",
            escape_controls(app.name)
        ));
    }
    if json {
        print_json(json!(revoked))?;
    }
    Ok(())
}

/// What a revocation refuses even if it ends nothing that is live. Only an admin's reaches a token that was issued
/// elsewhere, and a member's reaches only their own agents.
async fn barred_from_now_on(admin: &Admin, level: Level) -> Option<&'static str> {
    let is_admin = async || admin.info().await.is_ok_and(|info| info.role() == PersonRole::Admin);
    match level {
        Level::Token => is_admin().await.then_some("any token with this jti"),
        Level::Task if is_admin().await => Some("any agent of this task"),
        Level::Task => Some("any agent of yours with this task"),
        _ => None,
    }
}

async fn app_of(admin: &Admin, agent_id: &str) -> Result<String, CliError> {
    let agent = admin.show_credential(credential_of_agent(agent_id)).await?.credential;
    agent.app_id.ok_or_else(|| CliError::Failed("that agent has no app to pause. Nothing was revoked".into()))
}

async fn token_id(admin: &Admin, given: &str, token: Option<Secret>) -> Result<String, CliError> {
    if given.starts_with("spiffe://") {
        return Err(CliError::Usage("that is an agent's id. Use `lanyard revoke agent`".into()));
    }
    let Some(token) = token else {
        refuse_a_token(admin, given, "lanyard revoke token -").await?;
        return Ok(given.into());
    };
    let Inspection { kind, revoke_as, others, credential, .. } =
        admin.inspect(TokenQuestion { token }).await?;
    if others.iter().any(|other| other.fault.is_none()) {
        eprint_line(
            "warning: the text holds more live tokens than the one that is revoked. `lanyard inspect` lists them",
        );
    }
    let fault = match (kind.known(), revoke_as) {
        (Some(TokenKind::AppSecret), _) => {
            "that is an app's secret. Replace it with `lanyard rotate app-secret`"
        }
        (Some(TokenKind::AdminSecret), _) if credential.is_some() => {
            "that is a person's secret. An admin replaces it with `lanyard people replace-secret`"
        }
        (Some(TokenKind::AdminSecret), _) => {
            "that is the admin secret. Replace it with `lanyard rotate admin-secret`"
        }
        (Some(TokenKind::EditSecret), _) => "that is LANYARD_EDIT_SCOPE. Change that, and restart the broker",
        (_, Some(id)) => return Ok(id),
        (Some(TokenKind::Unknown), None) => "this broker does not know that token",
        (_, None) => "that token has no jti, so it cannot be revoked. Stop trusting the key that signed it",
    };
    Err(CliError::Failed(format!("{fault}. Nothing was revoked")))
}

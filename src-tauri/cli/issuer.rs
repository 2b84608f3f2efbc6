//! `lanyard issuer`: the identity providers whose JWTs are trusted as edit tokens.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, Subcommand};
use lanyard_api::{Issuer, IssuerDefinition, NO_VERSION, Segment};
use lanyard_client::{Admin, Error};
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin;
use crate::error::CliError;
use crate::input::{name_of, read_text};
use crate::output::{comma_list, escape_controls, print_json, print_table};
use crate::terminal::eprint_line;

const EXAMPLES: &str = "\
Examples:
  lanyard issuer add sso --gate flareinspect --jwks-url https://sso.example.com/jwks.json --edit-claim roles
  lanyard issuer add ci --gate files --gate github --public-key ci.pub.pem --subject 'repo:acme/app:*'
  lanyard issuer list";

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
    /// Trust an identity provider, so that its JWTs can be edit tokens at some gates
    #[command(after_help = EXAMPLES)]
    Add(AddArguments),
    /// List the trusted providers
    List,
    /// Stop trusting a provider, from the next call on
    Remove {
        /// The provider's name
        name: Segment,
    },
}

#[derive(Args)]
#[command(group = ArgGroup::new("key").required(true))]
struct AddArguments {
    /// A name for it, of letters, digits, '.', '-' and '_'
    name: Segment,
    /// A gate at which it is trusted. Repeat it for more
    #[arg(long = "gate", value_name = "GATE", required = true)]
    gates: Vec<Gate>,
    /// Its RSA, P-256 or Ed25519 public key, as a PEM file, or - for standard input
    #[arg(long, value_name = "FILE", group = "key")]
    public_key: Option<PathBuf>,
    /// Where it publishes its keys
    #[arg(long, value_name = "URL", group = "key")]
    jwks_url: Option<String>,
    /// What a token's iss must be
    #[arg(long)]
    issuer: Option<String>,
    /// What a token's aud must be or list
    #[arg(long)]
    audience: Option<String>,
    /// A pattern that a token's sub must match, with * for any run of characters. Repeat it for more
    #[arg(long = "subject", value_name = "PATTERN")]
    subjects: Option<Vec<String>>,
    /// With --replace, clear the subjects that it has. They are kept otherwise
    #[arg(long, conflicts_with = "subjects")]
    any_subject: bool,
    /// The one claim that says edit, such as scp, roles or permissions. With --replace, '' clears it
    #[arg(long, value_name = "CLAIM")]
    edit_claim: Option<String>,
    /// Replace the provider with this name, if there is one
    #[arg(long)]
    replace: bool,
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let result = match action {
        Action::Add(new) => json!(add(new).await?),
        Action::List => {
            let list = admin::connect().await?.issuers().await?;
            if !json {
                let head = ["NAME", "GATES", "ISSUER", "AUDIENCE", "KEYS", "SUBJECTS", "EDIT CLAIM"];
                print_table(head, list.issuers.iter().map(row), "No identity provider is trusted.")?;
            }
            json!(list)
        }
        Action::Remove { name } => {
            admin::connect().await?.remove_issuer(&name.to_string()).await?;
            eprint_line(format_args!("The issuer {name} is no longer trusted."));
            json!({ "removed": name })
        }
    };
    if json {
        print_json(result)?;
    }
    Ok(())
}

async fn add(
    AddArguments {
        name,
        gates,
        public_key,
        jwks_url,
        issuer,
        audience,
        subjects,
        any_subject,
        edit_claim,
        replace,
    }: AddArguments,
) -> Result<Issuer, CliError> {
    let subjects = subjects.or(any_subject.then(Vec::new));
    let public_key_pem = match public_key {
        Some(path) => Some(read_public_key(&path).await?),
        None => None,
    };
    let (admin, name) = (admin::connect().await?, name.to_string());
    if !replace && admin.issuers().await?.issuers.iter().any(|known| known.name == name) {
        return Err(CliError::Failed(format!("the issuer {name} exists. Pass --replace to replace it")));
    }
    let saved = admin
        .if_version((!replace).then_some(NO_VERSION))
        .save_issuer(
            &name,
            &IssuerDefinition { public_key_pem, jwks_url, gates, issuer, audience, subjects, edit_claim },
        )
        .await?;
    eprint_line(format_args!("The issuer {name} is trusted at {}.", comma_list(&saved.definition.gates)));
    if saved.definition.subjects.is_none() && !any_subject {
        eprint_line(
            "warning: it is trusted for every subject. If others use this provider too, name yours with --subject",
        );
    }
    match faults(&admin, &saved).await {
        Ok(faults) => {
            faults.iter().for_each(|fault| eprint_line(format_args!("warning: {}", escape_controls(fault))))
        }
        Err(error) => {
            eprint_line(format_args!("warning: it could not be checked: {}", escape_controls(error)))
        }
    }
    Ok(saved)
}

/// What suggests that a provider is set up wrongly. The broker fetches its keys for this.
pub(crate) async fn faults(admin: &Admin, issuer: &Issuer) -> Result<Vec<String>, Error> {
    let defined = admin.gates().await?.gates;
    let undefined =
        issuer.definition.gates.iter().filter(|name| defined.iter().all(|gate| gate.name != **name));
    let mut faults: Vec<_> = undefined
        .map(|name| {
            format!("no gate is named {name}, so only a tool that asks the broker takes its tokens there")
        })
        .collect();
    match admin.issuer_health(&issuer.name).await {
        Ok(health) => faults.extend(health.error.map(|cause| format!("its JWKS URL gives no keys: {cause}"))),
        Err(error) if error.is_unsupported() => {}
        Err(error) => return Err(error),
    }
    Ok(faults)
}

/// The one PEM block in a file, without the indentation and the notes that pasting leaves around it.
async fn read_public_key(path: &Path) -> Result<String, CliError> {
    let text = read_text(path).await?;
    let refuse = |fault| Err(CliError::Failed(format!("{} {fault}", name_of(path))));
    if text.expose().contains("PRIVATE KEY") {
        return refuse(
            "holds a private key, which was not sent. Make its public half with `openssl pkey -pubout`",
        );
    }
    if text.expose().matches("-----BEGIN").count() != 1 {
        return refuse("must hold exactly one key, from -----BEGIN PUBLIC KEY----- to its END line");
    }
    let lines = text.expose().split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty());
    let mut pem = String::new();
    for line in lines.skip_while(|line| !line.contains("-----BEGIN")) {
        pem.extend([line, "\n"]);
        if line.contains("-----END") {
            break;
        }
    }
    Ok(pem)
}

fn row(Issuer { name, definition, .. }: &Issuer) -> [String; 7] {
    let IssuerDefinition { gates, issuer, audience, jwks_url, subjects, edit_claim, .. } = definition;
    let keys = jwks_url.clone().unwrap_or_else(|| "a public key".into());
    [
        name.clone(),
        comma_list(gates),
        comma_list(issuer),
        comma_list(audience),
        keys,
        subjects.as_ref().map_or_else(|| "any".into(), comma_list),
        comma_list(edit_claim),
    ]
}

//! `lanyard backup` and `lanyard restore`.

use std::path::PathBuf;

use clap::Args;
use lanyard_api::{BackupSummary, Secret};
use lanyard_broker::{OpenError, RestoreError, Restored, VaultError};
use lanyard_client::SavedBackup;
use lanyard_server::{Flags, Settings};
use serde_json::json;

use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_json};
use crate::passphrase::{PassphraseReader, PassphraseSource, choose_for_folder};
use crate::signals::stop_requested;
use crate::terminal::{Progress, eprint_line, is_stdin_terminal};
use crate::{admin, app};

const BACKUP_HELP: &str = "\
Examples:
  lanyard backup lanyard.backup                             Asks for a passphrase
  lanyard backup lanyard.backup --passphrase-file pass.txt

The backup's passphrase comes from --passphrase-file, or else LANYARD_BACKUP_PASSPHRASE, or else a
prompt or standard input. Objects in storage are not in the backup.";

const RESTORE_HELP: &str = "\
Examples:
  lanyard restore lanyard.backup --dry-run
  lanyard restore lanyard.backup
  lanyard restore lanyard.backup --data-dir /var/lib/lanyard --replace

Stop the broker first. Every credential in the backup is ended, and the admin secret is not kept.
The backup's passphrase comes from --passphrase-file, or else LANYARD_BACKUP_PASSPHRASE, or else a
prompt or standard input. The folder's new key goes under LANYARD_PASSPHRASE, or else into the keyring.";

const PASSPHRASE: PassphraseSource = PassphraseSource {
    variable: "LANYARD_BACKUP_PASSPHRASE",
    flag: "--passphrase-file",
    prompt: "The backup's passphrase: ",
    is_new: false,
};

#[derive(Args)]
#[command(after_help = admin::help_after(BACKUP_HELP))]
pub(crate) struct BackupArguments {
    /// The file to make. It must not exist yet
    file: PathBuf,
    /// Read the backup's passphrase from this file, or - for standard input
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
#[command(after_help = RESTORE_HELP)]
pub(crate) struct RestoreArguments {
    /// A file that `lanyard backup` or the window made
    file: PathBuf,
    /// Where the database is kept [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// If the folder holds data, set that aside in a folder inside it
    #[arg(long)]
    replace: bool,
    /// Show when and where it was made and what it holds, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Read the backup's passphrase from this file, or - for standard input
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn back_up(
    BackupArguments { file, passphrase_file, json }: BackupArguments,
) -> Result<(), CliError> {
    if file.as_os_str() == "-" {
        return Err(CliError::Usage("a backup is written to a file, so give a file's name".into()));
    }
    let admin = admin::connect().await?;
    let wanted = PassphraseSource { is_new: true, ..PASSPHRASE };
    let passphrase = PassphraseReader::default().read(&wanted, passphrase_file.as_deref()).await?;
    let SavedBackup { bytes, audit_fault } = {
        let mut progress = Progress::start("Copying the database");
        let saving =
            admin.back_up(passphrase, &file, |bytes| progress.update(format_args!("Saved {}", size(bytes))));
        // Dropping the download deletes its unfinished file, which dying of the signal would not.
        tokio::select! {
            biased;
            () = stop_requested()? => return Err(CliError::Failed("the backup was interrupted, and no file was left".into())),
            saved = saving => saved?,
        }
    };
    let file = file.display().to_string();
    eprint_line(format_args!(
        "Saved {} to {}. Only its passphrase opens it.",
        size(bytes),
        escape_controls(&file)
    ));
    warn_of(audit_fault.as_ref());
    if json {
        print_json(json!({ "file": file, "bytes": bytes, "audit_fault": audit_fault }))?;
    }
    Ok(())
}

pub(crate) async fn restore(arguments: RestoreArguments) -> Result<(), CliError> {
    // Nothing listens, so no address needs TLS.
    let flags = Flags { data_dir: arguments.data_dir.clone(), insecure_http: true, ..Flags::default() };
    let mut settings = Settings::load(flags)?;
    let passphrase =
        PassphraseReader::default().read(&PASSPHRASE, arguments.passphrase_file.as_deref()).await?;
    let outcome = match unpack(&settings, &arguments, &passphrase).await {
        Err(RestoreError::Open(OpenError::Vault(VaultError::NoKeyring(_)))) if is_stdin_terminal() => {
            settings.passphrase = Some(choose_for_folder().await?);
            unpack(&settings, &arguments, &passphrase).await
        }
        outcome => outcome,
    };
    let Restored { summary, apps, ended, audit_fault, replaced, people } =
        outcome.map_err(|error| CliError::Failed(error.to_string()))?;

    let data_dir = settings.data_dir.display().to_string();
    let replaced = replaced.map(|path| path.display().to_string());
    let audit_fault = audit_fault.map(|fault| fault.to_string());
    describe(&summary);
    warn_of(audit_fault.as_ref());
    if arguments.dry_run {
        eprint_line("Nothing was changed.");
    } else {
        eprint_line(format_args!(
            "Restored into {}. Credentials ended: {ended}.",
            escape_controls(&data_dir)
        ));
        say_what_to_review(replaced.as_deref(), !apps.is_empty());
        if !people.is_empty() {
            eprint_line(escape_controls(format_args!(
                "These people cannot sign in until `lanyard people replace-secret` gives each a new secret: {}.",
                comma_list(&people)
            )));
        }
    }
    Ok(if arguments.json {
        print_json(json!({
            "data_dir": data_dir, "apps": apps, "ended": ended, "replaced": replaced,
            "audit_fault": audit_fault, "backup": summary, "people": people,
        }))
    } else {
        app::print_apps(&apps, "The backup holds no apps.")
    }?)
}

fn describe(BackupSummary { made_at, made_by, gates, secrets, issuers }: &BackupSummary) {
    let when = made_at.map_or_else(|| "an unknown time".into(), |at| at.whole_second().to_string());
    let broker = made_by.as_deref().unwrap_or("a broker that it does not name");
    eprint_line(escape_controls(format_args!("This backup was made at {when}, of {broker}.")));
    for (noun, names) in [("Gates", gates), ("Secrets", secrets), ("Issuers", issuers)] {
        if !names.is_empty() {
            eprint_line(escape_controls(format_args!("{noun}: {}", comma_list(names))));
        }
    }
}

fn say_what_to_review(replaced: Option<&str>, has_apps: bool) {
    replaced.iter().for_each(|path| {
        eprint_line(format_args!("The data that was there is now in {}.", escape_controls(path)))
    });
    eprint_line(
        "The admin secret will be new: `lanyard serve` prints one at its next start, unless \
         LANYARD_ADMIN_SECRET is set, and the window makes one on request.",
    );
    if has_apps {
        eprint_line(
            "Review these apps. Each has the secret and ceiling that it had at the backup, even if you \
             have removed or changed it since.",
        );
    }
}

async fn unpack(
    settings: &Settings,
    RestoreArguments { file, replace, dry_run, .. }: &RestoreArguments,
    passphrase: &Secret,
) -> Result<Restored, RestoreError> {
    let _progress = Progress::start(if *dry_run { "Opening the backup" } else { "Restoring" });
    if *dry_run {
        return lanyard_server::examine_backup(settings, file.clone(), passphrase.clone()).await;
    }
    lanyard_server::restore(settings, file.clone(), passphrase.clone(), *replace).await
}

fn warn_of(audit_fault: Option<&String>) {
    if let Some(fault) = audit_fault {
        eprint_line(format_args!(
            "warning: the backup's audit trail is broken: {}. Nothing was repaired. Keep an earlier backup too",
            escape_controls(fault)
        ));
    }
}

fn size(bytes: u64) -> String {
    match bytes.div_ceil(1 << 10) {
        kibibytes @ ..10_000 => format!("{kibibytes} KiB"),
        kibibytes => format!("{} MiB", kibibytes >> 10),
    }
}

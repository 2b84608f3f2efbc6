//! `lanyard audit archive`: moves old events to a file. They are removed only once it is on disk and checked.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::pin::pin;

use clap::Args;
use lanyard_api::{ArchiveFilter, AuditLink, Time};
use lanyard_client::{Admin, why_unwritable};
use serde_json::json;
use tempfile::{NamedTempFile, TempPath};

use super::{ARCHIVES, archive_file};
use crate::admin;
use crate::error::{CliError, or_lacks};
use crate::output::{escape_controls, pluralize, print_json};
use crate::signals::stop_requested;
use crate::terminal::{Progress, eprint_line};
use crate::time::parse_time;

const EXAMPLES: &str = "\
Examples:
  lanyard audit archive --before 90d --dry-run
  lanyard audit archive --before 2026-01-01 audit-2025.jsonl
  lanyard audit verify --archive audit-2025.jsonl";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// The file to make. It must not exist yet [default: lanyard-audit-FIRST-LAST.jsonl, by the events' numbers]
    file: Option<PathBuf>,
    /// Move the events before this time: 90d (ago), 2026-01-31 (its start, in UTC) or 2026-01-31T09:00:00Z
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    before: Time,
    /// Show what would be moved, and stop there
    #[arg(long)]
    dry_run: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

/// The events of one archive.
struct EventRange {
    first: u64,
    last: AuditLink,
}

impl EventRange {
    fn count(&self) -> u64 {
        (self.last.number + 1).saturating_sub(self.first)
    }

    fn file(&self, chosen: Option<&Path>) -> PathBuf {
        let numbered = || format!("lanyard-audit-{:06}-{:06}.jsonl", self.first, self.last.number).into();
        chosen.map_or_else(numbered, Into::into)
    }
}

pub(crate) async fn run(Arguments { file, before, dry_run, json }: Arguments) -> Result<(), CliError> {
    let chosen = file.as_deref();
    if chosen == Some(Path::new("-")) {
        return Err(CliError::Usage("an archive is written to a file, so give a file's name".into()));
    }
    chosen.map(require_unused).transpose()?;
    let admin = admin::connect().await?;
    let range = if dry_run {
        fetch(&admin, before, |_| Ok(())).await?
    } else {
        archive(&admin, before, chosen).await?
    };

    let result = match range {
        None => {
            eprint_line(format_args!("The trail has no event from before {}.", before.whole_second()));
            json!({ "dry_run": dry_run, "count": 0, "file": null, "first": null, "last": null, "last_hash": null })
        }
        Some(range) => {
            let (count, file) = (range.count(), range.file(chosen).display().to_string());
            let EventRange { first, last: AuditLink { number: last, hash } } = range;
            let moved =
                format!("{} ({first} to {last}) to {}", pluralize(count, "event"), escape_controls(&file));
            eprint_line(if dry_run {
                format!("This would move {moved}.")
            } else {
                format!("Moved {moved}. Keep it: the broker no longer has them.")
            });
            json!({ "dry_run": dry_run, "count": count, "file": file, "first": first, "last": last, "last_hash": hash })
        }
    };
    if json {
        print_json(result)?;
    }
    Ok(())
}

async fn archive(admin: &Admin, before: Time, chosen: Option<&Path>) -> Result<Option<EventRange>, CliError> {
    let mut stop = pin!(stop_requested()?);
    // Dropping the work deletes its file, which dying of the signal would not.
    let saved = tokio::select! {
        biased;
        () = &mut stop => Err(CliError::Failed("the archive was interrupted".into())),
        saved = save(admin, before, chosen) => saved,
    };
    let saved = saved.map_err(|error| error.followed_by("No event was removed, and no file was left"))?;
    let Some((range, file)) = saved else { return Ok(None) };

    // From here on the file stays, whatever happens: a broker that does not answer may still have acted.
    file.keep().map_err(|error| error.error)?;
    let _progress = Progress::start("Removing the archived events");
    let removed = tokio::select! {
        removed = admin.remove_archived(&range.last) => removed.map_err(CliError::from),
        () = stop => Err(CliError::Failed("the wait for the broker was interrupted".into())),
    };
    let advice = format!(
        "Keep {}, which is whole: its events may have been removed. `lanyard audit verify` says how many are archived",
        range.file(chosen).display()
    );
    removed.map_err(|error| error.followed_by(&advice))?;
    Ok(Some(range))
}

/// Writes, syncs and checks the file. It is deleted when the path is dropped.
async fn save(
    admin: &Admin,
    before: Time,
    chosen: Option<&Path>,
) -> Result<Option<(EventRange, TempPath)>, CliError> {
    let unwritable = |error: io::Error| {
        CliError::Failed(why_unwritable(chosen.unwrap_or(Path::new("the archive")), &error))
    };
    let folder = chosen
        .and_then(Path::parent)
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let mut part = NamedTempFile::with_prefix_in(".lanyard-audit-part-", folder).map_err(unwritable)?;
    let append = |lines: &[String]| part.write_all((lines.join("\n") + "\n").as_bytes()).map_err(unwritable);
    let Some(range) = fetch(admin, before, append).await? else { return Ok(None) };
    part.as_file().sync_all().map_err(unwritable)?;

    let name = range.file(chosen);
    require_unused(&name)?;
    part.persist_noclobber(&name).map_err(|error| unwritable(error.error))?;
    let file = TempPath::try_from_path(&name)?;
    // Or else a crash could lose the file's name. Windows cannot open a folder.
    if cfg!(unix) {
        File::open(folder).and_then(|folder| folder.sync_all()).map_err(unwritable)?;
    }

    let verdict = archive_file::check(admin, &name, None).await?;
    if let Some(fault) = verdict.first_fault {
        return Err(CliError::Failed(format!(
            "the archive does not verify: {fault}. Run `lanyard audit verify`"
        )));
    }
    if verdict.follows.number + 1 != range.first || verdict.last != range.last {
        return Err(CliError::Failed(format!("{} does not hold what was written to it", name.display())));
    }
    Ok(Some((range, file)))
}

/// Hands each page of the events before `before` to `take`. None if there is no such event.
async fn fetch(
    admin: &Admin,
    before: Time,
    mut take: impl FnMut(&[String]) -> Result<(), CliError>,
) -> Result<Option<EventRange>, CliError> {
    let mut progress = Progress::start("Reading old events");
    let mut range: Option<EventRange> = None;
    loop {
        let after = range.as_ref().map(|range| range.last.number);
        let page = admin.archive_page(ArchiveFilter { before, after }).await.map_err(or_lacks(ARCHIVES))?;
        let Some(last) = page.last.filter(|_| !page.lines.is_empty()) else { return Ok(range) };
        take(&page.lines)?;
        progress.update(format_args!("Read up to event {}", last.number));
        let first =
            range.map_or((last.number + 1).saturating_sub(page.lines.len() as u64), |range| range.first);
        range = Some(EventRange { first, last });
    }
}

fn require_unused(file: &Path) -> Result<(), CliError> {
    if file.symlink_metadata().is_ok() {
        return Err(CliError::Failed(format!("{} exists already. Choose another name", file.display())));
    }
    Ok(())
}

//! Checks that archives are intact, and that they join each other and the rest of the trail.

use std::path::PathBuf;

use lanyard_api::{ArchiveVerdict, AuditLink, AuditVerdict};
use lanyard_client::Admin;

use super::archive_file;
use super::stream::AuditStream;
use crate::error::CliError;

pub(super) struct CheckedArchive {
    pub file: PathBuf,
    pub verdict: ArchiveVerdict,
}

/// Checks each file by itself, and puts them in the order of their events.
pub(super) async fn check_each(admin: &Admin, files: Vec<PathBuf>) -> Result<Vec<CheckedArchive>, CliError> {
    let mut archives = Vec::new();
    for file in files {
        archives.push(CheckedArchive { verdict: archive_file::check(admin, &file, None).await?, file });
    }
    archives.sort_by_key(|archive| archive.verdict.follows.number);
    Ok(archives)
}

/// Why `archives` and the trail are not one chain from event 1 on, if they are not.
///
/// Archives may overlap each other or the trail, as after a removal that failed or a restored backup. A hash
/// covers all the events before it, so two of them agree if they have the same hash at their last shared place.
pub(super) async fn first_fault(
    admin: &Admin,
    archives: &[CheckedArchive],
    trail: &AuditVerdict,
) -> Result<Option<String>, CliError> {
    for CheckedArchive { file, verdict } in archives {
        if let Some(fault) = &verdict.first_fault {
            return Ok(Some(format!("{} is broken: {fault}. Compare it with another copy", file.display())));
        }
    }
    let mut furthest: Option<&CheckedArchive> = None;
    for archive in archives {
        let (reached, ArchiveVerdict { follows, last, .. }) = (end_of(furthest), &archive.verdict);
        if follows.number > reached {
            return Ok(Some(gap(reached, follows.number)));
        }
        let shared = reached.min(last.number);
        if let Some(earlier) = furthest
            && earlier.link_at(admin, shared).await? != archive.link_at(admin, shared).await?
        {
            return Ok(Some(archive.differs_from(&earlier.file.display().to_string())));
        }
        if last.number > reached {
            furthest = Some(archive);
        }
    }
    let Some(archive) = furthest else { return Ok(None) };
    let last = &archive.verdict.last;
    let hash_in_trail = match last.number {
        number if number < trail.archived => return Ok(Some(gap(number, trail.archived))),
        number if number == trail.archived => trail.archived_hash.clone(),
        number if number <= trail.verified => Some(AuditStream::after(admin, number - 1).next().await?.hash),
        _ => None,
    };
    Ok((hash_in_trail.as_ref() != Some(&last.hash)).then(|| archive.differs_from("this broker's trail")))
}

impl CheckedArchive {
    async fn link_at(&self, admin: &Admin, number: u64) -> Result<AuditLink, CliError> {
        let ArchiveVerdict { follows, last, .. } = &self.verdict;
        if let Some(end) = [follows, last].into_iter().find(|end| end.number == number) {
            return Ok(end.clone());
        }
        Ok(archive_file::check(admin, &self.file, Some(number.saturating_sub(follows.number))).await?.last)
    }

    fn differs_from(&self, other: &str) -> String {
        format!(
            "{} does not join {other}. They are of different histories, as after a backup was restored",
            self.file.display()
        )
    }
}

fn end_of(archive: Option<&CheckedArchive>) -> u64 {
    archive.map_or(0, |archive| archive.verdict.last.number)
}

fn gap(after: u64, last: u64) -> String {
    format!(
        "events {} to {last} are in none of these archives. Pass each archive with its own --archive",
        after + 1
    )
}

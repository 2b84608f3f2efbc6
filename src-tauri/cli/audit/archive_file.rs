//! Reads an archive of audit events, and has the broker check its hashes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use lanyard_api::{ARCHIVE_PAGE_BYTES, ArchiveLines, ArchiveVerdict};
use lanyard_client::Admin;

use super::ARCHIVES;
use crate::error::{CliError, or_lacks};
use crate::terminal::Progress;

/// More than any event takes. It keeps a file of another sort from being read into memory as one line.
const MAX_LINE_BYTES: u64 = 1 << 20;
/// UTF-16 is decoded in one piece.
const MAX_UTF16_BYTES: u64 = 1 << 30;

/// Checks the file up to its first fault. With `most_events`, it stops after so many.
pub(super) async fn check(
    admin: &Admin,
    file: &Path,
    most_events: Option<u64>,
) -> Result<ArchiveVerdict, CliError> {
    let name = file.display();
    let unreadable = |cause: io::Error| CliError::Failed(format!("{name} cannot be read: {cause}"));
    let most_events = most_events.and_then(|count| count.try_into().ok()).unwrap_or(usize::MAX);
    let mut lines = event_lines(open(file).map_err(unreadable)?).take(most_events).peekable();
    let mut progress = Progress::start("Checking the archive");
    let mut so_far: Option<ArchiveVerdict> = None;
    while let Some(first) = lines.next() {
        let first = first.map_err(unreadable)?;
        let (mut bytes, mut page) = (first.len(), vec![first]);
        // Each line is sent with quotes and a comma.
        let mut fits = |line: &String| {
            bytes += line.len() + 3;
            bytes <= ARCHIVE_PAGE_BYTES
        };
        while let Some(Ok(line)) = lines.next_if(|line| line.as_ref().is_ok_and(&mut fits)) {
            page.push(line);
        }
        let follows = so_far.as_ref().map(|verdict| verdict.last.clone());
        let verdict = match admin.verify_archive(ArchiveLines { lines: page, follows }).await {
            Err(error) if matches!(error.status(), Some(400 | 413)) => {
                return Err(CliError::Failed(format!("{name} cannot be checked: {error}")));
            }
            outcome => outcome.map_err(or_lacks(ARCHIVES))?,
        };
        progress.update(format_args!("Checked the archive up to event {}", verdict.last.number));
        let follows = so_far.map_or(verdict.follows, |earlier| earlier.follows);
        let verdict = ArchiveVerdict { follows, ..verdict };
        if verdict.first_fault.is_some() {
            return Ok(verdict);
        }
        so_far = Some(verdict);
    }
    so_far.ok_or_else(|| CliError::Failed(format!("{name} holds no events, so it is not an archive")))
}

/// The file as UTF-8, even if PowerShell saved it again as UTF-16.
fn open(file: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut reader = BufReader::new(File::open(file)?);
    if !matches!(reader.fill_buf()?, [0 | 0xfe | 0xff, ..] | [_, 0, ..]) {
        return Ok(Box::new(reader));
    }
    let mut bytes = Vec::new();
    if reader.take(MAX_UTF16_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_UTF16_BYTES {
        return Err(io::Error::other("it is not UTF-8, and too large to convert. Save it as UTF-8"));
    }
    let (text, _) = lanyard_connect::decode(&bytes).map_err(|fault| io::Error::other(fault.to_string()))?;
    Ok(Box::new(Cursor::new(text)))
}

/// The lines without what an editor may have added: byte-order marks, other line ends, and blank lines.
fn event_lines(mut reader: impl BufRead) -> impl Iterator<Item = io::Result<String>> {
    let read = move |number: u64| {
        let mut bytes = Vec::new();
        let length = reader.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes)? as u64;
        if length == MAX_LINE_BYTES {
            return Err(io::Error::other(format!("line {number} is too long to be an event")));
        }
        let text = String::from_utf8(bytes)
            .map_err(|_| io::Error::other(format!("line {number} is not UTF-8. Save it as UTF-8")))?;
        Ok((length > 0).then_some(text))
    };
    let split = |text: io::Result<String>| match text {
        Ok(text) => {
            let lines = text.split('\r').map(|line| line.trim_start_matches('\u{feff}').trim());
            lines.filter(|line| !line.is_empty()).map(|line| Ok(line.into())).collect()
        }
        Err(error) => vec![Err(error)],
    };
    (1..).map(read).map_while(Result::transpose).flat_map(split)
}

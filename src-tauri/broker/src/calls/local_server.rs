//! Runs a check of rules, with what the disk says of the paths in it.
//!
//! A small check runs at once, as long as the kernel can answer from memory. Any other runs on a blocking thread.

mod spellings;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use lanyard_api::GateDefinition;
use lanyard_policy::{Arguments, Findings, LocalServer, RuleCheck, portable_path};
use tokio::sync::Semaphore;

use self::spellings::Spellings;

/// The bytes of the arguments times those of the rules. Past this a check could hold up other requests.
const MAX_QUICK_WORK: usize = 1 << 20;
/// A network disk can hang for good. The call is then refused.
const TIMEOUT: Duration = Duration::from_secs(10);
/// So that a hung disk leaves blocking threads for everything else.
static THREADS: Semaphore = Semaphore::const_new(64);
/// As in Linux.
const MAX_LINKS: usize = 40;
const MAX_NAME_BYTES: usize = 255;
/// The most paths that are looked up for one call, and about the most bytes that they may have.
const MAX_LOOKUPS: usize = 100_000;
const MAX_LOOKUP_BYTES: usize = 32 << 20;

/// Checks `arguments` for a call at a gate with this `definition`. On any failure, every rule in `check` fails.
pub(super) async fn run(
    check: RuleCheck,
    arguments: Arguments,
    definition: Option<&GateDefinition>,
) -> Findings {
    let server = definition.filter(|_| check.judges_paths()).and_then(|gate| {
        ServerFolders::of(gate, arguments.client_folder.iter().chain(&arguments.client_roots))
    });
    if (arguments.size() + 64).saturating_mul(check.size() + 64) <= MAX_QUICK_WORK
        && let Some(findings) = run_from_memory(&check, &arguments, server.as_ref())
    {
        return findings;
    }
    let failed = check.give_up();
    let on_a_thread = async {
        let thread = THREADS.acquire().await.ok()?;
        let running = tokio::task::spawn_blocking(move || {
            let _thread = thread;
            run_from_disk(&check, &arguments, server.as_ref())
        });
        running.await.ok()
    };
    tokio::time::timeout(TIMEOUT, on_a_thread).await.ok().flatten().unwrap_or(failed)
}

/// May block.
fn run_from_disk(check: &RuleCheck, arguments: &Arguments, server: Option<&ServerFolders>) -> Findings {
    let spellings = Spellings::default();
    match server {
        Some(server) => server.run(
            check,
            arguments,
            |path| Path::new(path).is_dir(),
            |path| follow_links(path, &spellings),
        ),
        None => check.run(arguments, None),
    }
}

/// None if a path has a link in it, or the disk would have to be asked.
fn run_from_memory(
    check: &RuleCheck,
    arguments: &Arguments,
    server: Option<&ServerFolders>,
) -> Option<Findings> {
    let Some(server) = server else { return Some(check.run(arguments, None)) };
    let needs_disk = Cell::new(false);
    let look = |path: &str| {
        let exists = if needs_disk.get() { None } else { exists_without_links(path) };
        needs_disk.set(exists.is_none());
        exists
    };
    let is_folder = |path: &str| look(&format!("{path}/")) == Some(true);
    let findings = server.run(check, arguments, is_folder, |path| look(path).map(|_| Vec::new()));
    (!needs_disk.get()).then_some(findings)
}

/// Where a gate's command may read relative paths from.
struct ServerFolders {
    home: Option<String>,
    /// Its working folder, and whatever its definition names that may be a folder.
    candidates: Vec<String>,
    are_fixed: bool,
}

impl ServerFolders {
    /// None unless the gate runs a command.
    fn of<'a>(gate: &GateDefinition, of_client: impl IntoIterator<Item = &'a PathBuf>) -> Option<Self> {
        let command = gate.command.as_ref()?;
        let text = |path: PathBuf| path.into_os_string().into_string().ok();
        let own_home = env::home_dir().and_then(text);
        let cwd = gate.cwd.clone().or_else(|| own_home.clone()).or_else(|| text(env::temp_dir()));
        let home = gate.env.as_ref().and_then(|env| env.get("HOME")).cloned().or(own_home);
        let words = command.iter().skip(1).chain(gate.env.iter().flat_map(|env| env.values()));
        let as_path = |word: &String| {
            let word =
                word.split_once('=').filter(|_| word.starts_with('-')).map_or(&**word, |(_, value)| value);
            match word.strip_prefix("~/") {
                Some(rest) => text(Path::new(home.as_ref()?).join(rest)),
                None if word.starts_with(['-', '@']) || word.contains("{{") => None,
                None => text(Path::new(cwd.as_ref()?).join(word)),
            }
        };
        let named = words.filter_map(as_path).chain(gate.folders().iter().cloned());
        let of_client = of_client
            .into_iter()
            .filter(|_| !gate.folders().is_empty())
            .filter_map(|folder| text(folder.clone()));
        let candidates = cwd.iter().cloned().chain(named).chain(of_client).collect();
        Some(Self { candidates, are_fixed: gate.folders().is_empty(), home })
    }

    fn run(
        &self,
        check: &RuleCheck,
        arguments: &Arguments,
        is_folder: impl Fn(&str) -> bool,
        follow: impl Fn(&str) -> Option<Vec<String>>,
    ) -> Findings {
        let folders = self.candidates.iter().filter(|path| is_folder(path));
        let folders: Vec<String> = folders.map(|path| portable_path(path).into()).collect();
        let (known, bytes) = (RefCell::new(BTreeMap::<String, _>::new()), Cell::new(0));
        let follow_links = |path: &str| {
            let mut known = known.borrow_mut();
            if let Some(steps) = known.get(path) {
                return Option::clone(steps);
            }
            if known.len() == MAX_LOOKUPS || bytes.get() > MAX_LOOKUP_BYTES {
                return None;
            }
            let steps = follow(path);
            bytes.set(bytes.get() + path.len() + steps.iter().flatten().map(String::len).sum::<usize>());
            known.insert(path.to_owned(), steps.clone());
            steps
        };
        let home = self.home.as_deref().map(portable_path);
        let server = LocalServer {
            home: home.as_deref(),
            folders: &folders,
            has_fixed_folders: self.are_fixed,
            follow_links: &follow_links,
        };
        check.run(arguments, Some(server))
    }
}

/// See [`LocalServer::follow_links`]. Unlike `canonicalize` it goes on past what does not exist yet, and follows a
/// link whose target does not: writing to that would create it.
fn follow_links(path: &str, spellings: &Spellings) -> Option<Vec<String>> {
    let has_drive = cfg!(windows) && path.as_bytes().get(2) == Some(&b':');
    let mut path = PathBuf::from(if has_drive { path.get(1..)? } else { path });
    let mut steps = Vec::new();
    for _ in 0..=MAX_LINKS {
        let (next, is_end) = replace_first_link(&path, spellings)?;
        if !is_end || !steps.is_empty() {
            steps.push(portable_path(next.to_str()?).into());
        }
        if is_end {
            return Some(steps);
        }
        path = next;
    }
    None
}

/// Also returns whether there was no link, in which case the path has lost its `..`.
///
/// A missing name stands for another spelling of it that is there. A link at or behind that one is no answer, since
/// some servers would follow it and others would not.
fn replace_first_link(path: &Path, spellings: &Spellings) -> Option<(PathBuf, bool)> {
    let mut is_respelt = false;
    let (mut walked, mut missing, mut parts) = (PathBuf::new(), 0_usize, path.components());
    while let Some(part) = parts.next() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => {
                walked.pop();
                missing = missing.saturating_sub(1);
            }
            Component::Prefix(_) | Component::RootDir => walked.push(part),
            Component::Normal(name) if missing > 0 => {
                walked.push(name);
                missing += 1;
            }
            Component::Normal(name) => {
                walked.push(name);
                let mut found = fs::symlink_metadata(&walked);
                if found.is_err() {
                    match spellings.of(name, walked.parent()?)?.as_slice() {
                        [] => {}
                        [other] => {
                            walked.set_file_name(other);
                            (found, is_respelt) = (fs::symlink_metadata(&walked), true);
                        }
                        _ => return None,
                    }
                }
                match found {
                    Ok(found) if found.is_symlink() && is_respelt => return None,
                    // These lead elsewhere for the server than for the broker.
                    Ok(found) if found.is_symlink() && walked.starts_with("/proc") => return None,
                    Ok(found) if found.is_symlink() => {
                        let mut next = walked.parent()?.join(fs::read_link(&walked).ok()?);
                        next.extend(parts);
                        return Some((next, false));
                    }
                    Ok(_) => {}
                    Err(error) => {
                        // A whole path that is too long may still be reached through links, so that is no answer.
                        let is_no_name = name.len() > MAX_NAME_BYTES || cfg!(windows);
                        match error.kind() {
                            ErrorKind::NotFound | ErrorKind::NotADirectory => missing = 1,
                            ErrorKind::InvalidFilename if is_no_name => missing = 1,
                            _ => return None,
                        }
                    }
                }
            }
        }
    }
    Some((walked, true))
}

/// Whether `path` exists, if the kernel's cache shows that no link is on its way. It never waits for a disk.
#[cfg(target_os = "linux")]
fn exists_without_links(path: &str) -> Option<bool> {
    use rustix::fs::{CWD, Mode, OFlags, ResolveFlags, openat2};
    use rustix::io::Errno;

    let resolve = ResolveFlags::CACHED | ResolveFlags::NO_SYMLINKS;
    match openat2(CWD, path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty(), resolve) {
        Ok(_) => Some(true),
        // The kernel stops at what is missing, and `missing/../link` goes on once a tool has made the folder.
        Err(Errno::NOENT | Errno::NOTDIR) if !path.contains("/..") => {
            (!path.split('/').any(spellings::may_have_another)).then_some(false)
        }
        Err(_) => None,
    }
}

#[cfg(not(target_os = "linux"))]
fn exists_without_links(_: &str) -> Option<bool> {
    None
}

#[cfg(test)]
#[cfg(unix)]
mod tests;

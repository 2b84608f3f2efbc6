//! Judges text as a path, in each way that a tool might read it.
//!
//! To be allowed, every reading must lie inside. To be forbidden, one is enough.

use std::borrow::Cow;
use std::sync::OnceLock;

use percent_encoding::percent_decode_str;

use super::findings::Fault;
use super::globs::{Globs, SPECIAL, Sense, fold_spelling};

/// No system opens a longer path.
const MAX_PATH_BYTES: usize = 4096;

/// What is known of a server that runs on the broker's own computer. Paths are as [`portable_path`] spells them.
#[derive(Clone, Copy)]
pub struct LocalServer<'a> {
    /// What `~` stands for.
    pub home: Option<&'a str>,
    /// The folders that it may read a relative path from.
    pub folders: &'a [String],
    /// False if a client can give it other folders than those.
    pub has_fixed_folders: bool,
    /// What an absolute path becomes at each link on its way. The last is where it leads, and a path with no link
    /// gives none. None if that cannot be found out.
    pub follow_links: &'a dyn Fn(&str) -> Option<Vec<String>>,
}

pub(super) struct PathGlobs {
    globs: Globs,
    /// The folder itself, for each glob that ends in `/**`.
    folders: Globs,
    /// The plain start of each glob that begins at `/`. It may itself lie behind a link, as `/tmp` does on macOS.
    anchors: Vec<String>,
    likely_bases: OnceLock<Vec<String>>,
    sense: Sense,
}

impl PathGlobs {
    pub(super) fn new(globs: &[&str], sense: Sense) -> Result<Self, String> {
        if let Some(glob) = globs.iter().find(|glob| glob.split('/').any(|part| matches!(part, "." | ".."))) {
            return Err(format!(
                "{glob:?}: a resolved path has no . or .. segment, so it would match nothing"
            ));
        }
        let globs: Vec<_> = globs.iter().map(|glob| normalize(glob)).collect();
        let anchor = |glob: &Cow<'_, str>| {
            let mut plain: Vec<_> = glob.split('/').take_while(|part| !part.contains(SPECIAL)).collect();
            // A folder that is allowed does not count once a link has taken its place.
            if sense == Sense::Allow {
                plain.pop();
            }
            plain.join("/")
        };
        let mut anchors: Vec<_> = globs.iter().filter(|glob| glob.starts_with('/')).map(anchor).collect();
        anchors.sort();
        anchors.dedup();
        let folders = globs.iter().filter_map(|glob| glob.strip_suffix("/**")).filter(|it| !it.is_empty());
        Ok(Self {
            globs: Globs::new(&globs, sense)?,
            folders: Globs::new(folders, sense)?,
            anchors,
            likely_bases: OnceLock::new(),
            sense,
        })
    }

    /// Whether `text` lies inside, however it is read. A read may name the folder itself, to list it. An edit may
    /// not, since it could move or replace it.
    pub(super) fn allow(
        &self,
        text: &str,
        takes_uri: bool,
        is_read: bool,
        local: Option<LocalServer<'_>>,
    ) -> bool {
        // Any other argument may take `file:` for the name of a folder.
        let uri_path = text.strip_prefix("file://").filter(|path| takes_uri && !path.contains(['?', '#']));
        let matches = |path: &str| self.globs.matches(path) || is_read && self.folders.matches(path);
        let is_inside = |path: &str| self.any_spelling(path, local, matches);
        let leads_inside = |path: &str| {
            let Some(local) = local else { return Some(is_inside(&normalize(path))) };
            let Some(end) = (local.follow_links)(path)?.pop() else {
                return Some(is_inside(&normalize(path)));
            };
            // A tool that deletes or renames acts on the last link, and not on where it leads.
            let (parent, name) = path.trim_end_matches('/').rsplit_once('/')?;
            let parent = (local.follow_links)(parent)?.pop().unwrap_or_else(|| parent.into());
            Some(is_inside(&end) && is_inside(&normalize(&format!("{parent}/{name}"))))
        };
        let text = portable_path(uri_path.unwrap_or(text));
        let is_plain = text.len() <= MAX_PATH_BYTES && !text.contains(char::is_control);
        is_plain
            && readings(&text).all(|path| {
                path.starts_with('/')
                    && with_and_without_dots(&path, &normalize(&path))
                        .all(|path| leads_inside(path) == Some(true))
            })
    }

    /// Fails if any reading of `text` matches. `is_named` says that the rule names its argument, so that the text
    /// is surely meant as a path. `key` is the name that the call gives it.
    pub(super) fn forbid(
        &self,
        text: &str,
        key: &str,
        is_named: bool,
        local: Option<LocalServer<'_>>,
    ) -> Result<(), Fault> {
        let must_be_absolute = || match local {
            Some(server) if server.has_fixed_folders => false,
            // Its client can give it a new root at any moment, and from there a link can lead anywhere.
            Some(_) => is_named || is_path_name(key) && !text.contains('\n'),
            None => is_named && !self.anchors.is_empty(),
        };
        let text = portable_path(text);
        for path in readings(&text) {
            if path.starts_with('/') {
                self.forbid_absolute(&path, local)?;
                continue;
            }
            self.forbid_relative(&path, local)?;
            // To a tool that takes no URIs, `a://../key` is `key`.
            if must_be_absolute() && (!is_uri(&path) || path.contains("/..")) {
                return Err(Fault::RelativePath);
            }
        }
        Ok(())
    }

    /// How many places a relative path is tried in, besides a local server's folders.
    pub(super) fn guesses(&self) -> usize {
        self.likely_bases().len() + self.anchors.len()
    }

    fn forbid_absolute(&self, path: &str, local: Option<LocalServer<'_>>) -> Result<(), Fault> {
        let check = |path: &str| match self.any_spelling(path, local, |path| self.covers(path)) {
            true => Err(Fault::Forbidden),
            false => Ok(()),
        };
        let tidy = normalize(path);
        check(&tidy)?;
        let Some(server) = local else { return Ok(()) };
        for path in
            with_and_without_dots(path, &tidy).filter(|it| it.len() <= MAX_PATH_BYTES && !it.contains('\0'))
        {
            let steps = (server.follow_links)(path).ok_or(Fault::UnresolvedPath)?;
            steps.iter().try_for_each(|step| check(&normalize(step)))?;
        }
        Ok(())
    }

    fn forbid_relative(&self, path: &str, local: Option<LocalServer<'_>>) -> Result<(), Fault> {
        let tidy = normalize(path);
        if self.covers(&tidy) {
            return Err(Fault::Forbidden);
        }
        if tidy.len() > MAX_PATH_BYTES {
            return Ok(());
        }
        let path = if path.len() > MAX_PATH_BYTES { &tidy } else { path };
        if let Some(server) = local {
            let from_home = path.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with('/'));
            let in_folders = server.folders.iter().map(|folder| (folder.as_str(), path));
            for (base, rest) in in_folders.chain(server.home.zip(from_home)) {
                self.forbid_absolute(&[base, "/", rest].concat(), local)?;
            }
        }
        let bases = self.likely_bases();
        if bases.is_empty() {
            return Ok(());
        }
        let rest = Vec::from_iter(tidy.split('/').skip_while(|part| *part == ".." || part.starts_with('~')))
            .join("/");
        let is_forbidden = bases.iter().any(|base| self.covers(&format!("{base}/{rest}")));
        if is_forbidden { Err(Fault::Forbidden) } else { Ok(()) }
    }

    /// The folders on the way to what is forbidden, any of which a server may start from. Not those that are
    /// forbidden whole, since then every text would match.
    fn likely_bases(&self) -> &[String] {
        self.likely_bases.get_or_init(|| {
            let mut bases = Vec::new();
            for anchor in &self.anchors {
                let above = anchor.match_indices('/').filter_map(|(at, _)| anchor.get(..at));
                bases.extend(above.chain([anchor.as_str()]).map(String::from));
            }
            bases.sort();
            bases.dedup();
            bases.retain(|base| !self.covers(&format!("{base}/\u{1}")));
            bases
        })
    }

    fn covers(&self, path: &str) -> bool {
        self.globs.matches(path) || self.folders.matches(path)
    }

    /// Tries `path` as it is, and as a glob would spell it whose own start is behind a link.
    fn any_spelling(
        &self,
        path: &str,
        local: Option<LocalServer<'_>>,
        matches: impl Fn(&str) -> bool,
    ) -> bool {
        let respell = |anchor: &String| {
            let real = (local?.follow_links)(anchor)?.pop()?;
            let (path, real) = match self.sense {
                Sense::Allow => (path.into(), real.as_str().into()),
                Sense::Forbid => (fold_spelling(path), fold_spelling(&real)),
            };
            let rest = path.strip_prefix(real.trim_end_matches('/'))?;
            (rest.is_empty() || rest.starts_with('/')).then(|| format!("{anchor}{rest}"))
        };
        matches(path) || self.anchors.iter().filter_map(respell).any(|path| matches(&path))
    }
}

/// A path as a glob spells it. On Windows, `C:\docs` is `/C:/docs`. Elsewhere nothing changes.
pub fn portable_path(path: &str) -> Cow<'_, str> {
    let plain = path.strip_prefix(r"\\?\").unwrap_or(path);
    match plain.as_bytes() {
        [drive, b':', b'/' | b'\\', ..] if cfg!(windows) && drive.is_ascii_alphabetic() => {
            format!("/{}", plain.replace('\\', "/")).into()
        }
        _ => path.into(),
    }
}

/// `text`, and what it becomes after the things that tools do to a path before they open it. A tool may leave out
/// any of them: to one that decodes nothing, `a%2Fb\..` goes up from one folder and not from two.
fn readings(text: &str) -> impl Iterator<Item = Cow<'_, str>> {
    const STEPS: [fn(&str) -> Option<String>; 5] = [
        |text| {
            let trimmed = text.trim().trim_matches(['"', '\'']);
            (trimmed.len() < text.len()).then(|| trimmed.into())
        },
        |text| text.split_once('\0').map(|(start, _)| start.into()),
        path_of_uri,
        |text| text.contains('%').then(|| percent_decode_str(text).decode_utf8_lossy().into()),
        |text| text.contains('\\').then(|| text.replace('\\', "/")),
    ];
    let is_plain =
        text.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'/' | b'.' | b'-' | b'_'));
    let choices: u32 = if is_plain { 1 } else { 1 << STEPS.len() };
    // A choice with a step that does not apply is dropped, since it reads as the choice without that step does.
    (0..choices).filter_map(move |choice| {
        let mut steps = STEPS.iter().enumerate().filter(|(index, _)| (choice >> index) & 1 == 1);
        steps.try_fold(Cow::from(text), |path, (_, step)| step(&path).map(Cow::from))
    })
}

/// Whether an argument's name suggests that it holds a path, as `filePaths` does.
fn is_path_name(name: &str) -> bool {
    const ENDS: [&str; 10] = [
        "path",
        "file",
        "filename",
        "file_name",
        "dir",
        "directory",
        "folder",
        "cwd",
        "source",
        "destination",
    ];
    const OTHER_WORDS: [&str; 2] = ["profile", "resource"];
    let name = name.trim_end_matches(['s', 'S']).as_bytes();
    let ends_with = |end: &&str| {
        name.get(name.len().saturating_sub(end.len())..)
            .is_some_and(|it| it.eq_ignore_ascii_case(end.as_bytes()))
    };
    ENDS.iter().any(ends_with) && !OTHER_WORDS.iter().any(ends_with)
}

fn is_uri(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, rest)| {
        let is_a_scheme = scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
        scheme.eq_ignore_ascii_case("file") || is_a_scheme && rest.starts_with("//")
    })
}

/// The path of a `file:` URI. Any other URI only loses its query and fragment.
fn path_of_uri(text: &str) -> Option<String> {
    let (scheme, _) = text.split_once(':')?;
    // URL parsers drop these wherever they stand.
    let without_breaks = |text: &str| text.replace(['\t', '\r', '\n'], "");
    let is_file = scheme.len() < 64 && without_breaks(scheme).eq_ignore_ascii_case("file");
    if !is_file && !is_uri(text) {
        return None;
    }
    let uri = without_breaks(text.split(['?', '#']).next()?).replace('\\', "/");
    let Some((_, rest)) = uri.split_once(':').filter(|_| is_file) else { return Some(uri) };
    let after_host = rest.strip_prefix("//").and_then(|rest| rest.get(rest.find('/')?..));
    Some(after_host.unwrap_or(rest).into())
}

/// Node removes `link/..` before it opens a path. The system follows the link first.
fn with_and_without_dots<'a>(path: &'a str, tidy: &'a str) -> impl Iterator<Item = &'a str> {
    [tidy].into_iter().chain((path != tidy && path.contains("/..")).then_some(path))
}

/// Without `.`, `..`, or doubled and trailing slashes. A relative path keeps the `..` that it starts with.
fn normalize(path: &str) -> Cow<'_, str> {
    let is_absolute = path.starts_with('/');
    let mut parts = path.as_bytes().split(|byte| *byte == b'/').skip(is_absolute.into());
    if !parts.any(|part| matches!(part, b"" | b"." | b"..")) {
        return path.into();
    }
    let mut tidy = String::with_capacity(path.len());
    for part in path.split('/').filter(|part| !matches!(*part, "" | ".")) {
        if part == ".." && (is_absolute || !tidy.is_empty() && !tidy.ends_with("/..")) {
            tidy.truncate(tidy.rfind('/').unwrap_or(0));
        } else {
            tidy.extend(["/", part]);
        }
    }
    match (is_absolute, tidy.is_empty()) {
        (true, true) => tidy.push('/'),
        (false, false) => drop(tidy.remove(0)),
        _ => {}
    }
    tidy.into()
}

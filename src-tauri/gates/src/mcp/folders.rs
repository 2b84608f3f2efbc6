//! Keeps a client's roots and working folder inside the gate's `folders`.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use lanyard_mcp::JsonObject;
use parking_lot::Mutex;
use reqwest::Url;
use tokio::task::spawn_blocking;

/// Each root costs a look at the disk. Those past this many, in one message, are left out.
const MAX_ROOTS: usize = 256;
const MAX_PATH_BYTES: usize = 4096;

#[derive(Clone, PartialEq)]
pub(super) struct Folders(Vec<PathBuf>);

impl Folders {
    pub(super) fn new(folders: &[String]) -> Self {
        Self(folders.iter().map(PathBuf::from).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Where a server runs: in its client's folder if that exists and lies inside, and otherwise in the first of these.
    pub(super) async fn working_folder(&self, clients: Option<PathBuf>) -> Option<PathBuf> {
        let (folders, first) = (self.clone(), self.0.first()?.clone());
        let admitted =
            spawn_blocking(move || folders.inside(&clients?).filter(|folder| folder.is_dir())).await;
        Some(admitted.ok().flatten().unwrap_or(first))
    }

    /// An answer to `roots/list`, with only the roots that lie inside.
    pub(super) async fn bound_roots(&self, answer: JsonObject) -> JsonObject {
        let folders = self.clone();
        let bounded = spawn_blocking(move || folders.roots_inside(&answer, &mut { MAX_ROOTS })).await;
        bounded.unwrap_or_else(|_| JsonObject::default().with("roots", [(); 0]))
    }

    /// The same for `inputResponses`, which do not say what they answer. Any that could be read as roots is bounded.
    pub(super) async fn bound_responses(&self, responses: JsonObject) -> JsonObject {
        let folders = self.clone();
        let bound = move || {
            let (mut bounded, mut room) = (JsonObject::default(), MAX_ROOTS);
            for (key, json) in responses.iter() {
                match JsonObject::parse(json.get()) {
                    // Go's parser takes a member's name in any case.
                    Some(answer) if answer.iter().any(|(name, _)| name.to_uppercase() == "ROOTS") => {
                        bounded.set(key, folders.roots_inside(&answer, &mut room));
                    }
                    None if json.get().starts_with('{') => {}
                    _ => bounded.set(key, json),
                }
            }
            bounded
        };
        spawn_blocking(bound).await.unwrap_or_default()
    }

    /// Each root is written anew, so that the server cannot read its URI as another path than the one judged.
    fn roots_inside(&self, answer: &JsonObject, room: &mut usize) -> JsonObject {
        let mut roots: Vec<JsonObject> = answer.get("roots").unwrap_or_default();
        roots.truncate(*room);
        *room -= roots.len();
        let admit = |root: JsonObject| {
            let uri = Url::parse(&root.get::<String>("uri")?).ok().filter(|uri| uri.scheme() == "file")?;
            let uri = Url::from_file_path(self.inside(&uri.to_file_path().ok()?)?).ok()?;
            Some(root.only(&["uri", "name", "_meta"]).with("uri", uri.as_str()))
        };
        JsonObject::default().with("roots", Vec::from_iter(roots.into_iter().filter_map(admit)))
    }

    fn inside(&self, path: &Path) -> Option<PathBuf> {
        if self.is_empty() {
            return None;
        }
        let path = resolve(path)?;
        self.0
            .iter()
            .filter_map(|folder| resolve(folder))
            .any(|folder| path.starts_with(folder))
            .then_some(path)
    }
}

/// Every root that one client has given. Its server may read a relative path from any of them, so rules look there too.
#[derive(Default)]
pub(super) struct GivenRoots(Mutex<BTreeSet<PathBuf>>);

impl GivenRoots {
    /// Takes the roots in an answer to `roots/list`.
    pub(super) fn note(&self, answer: &JsonObject) {
        let roots: Vec<JsonObject> = answer.get("roots").unwrap_or_default();
        let path = |root: &JsonObject| Url::parse(&root.get::<String>("uri")?).ok()?.to_file_path().ok();
        let mut given = self.0.lock();
        for path in roots.iter().take(MAX_ROOTS).filter_map(path) {
            if given.len() <= MAX_ROOTS && path.as_os_str().len() <= MAX_PATH_BYTES {
                given.insert(path);
            }
        }
    }

    /// None if there were too many to remember.
    pub(super) fn all(&self) -> Option<Vec<PathBuf>> {
        let given = self.0.lock();
        (given.len() <= MAX_ROOTS).then(|| given.iter().cloned().collect())
    }
}

/// Follows the links in as much of `path` as exists.
fn resolve(path: &Path) -> Option<PathBuf> {
    if !path.is_absolute() || path.as_os_str().len() > MAX_PATH_BYTES {
        return None;
    }
    let existing = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok())?;
    let rest = path.strip_prefix(existing).ok()?;
    let mut resolved = existing.canonicalize().ok()?;
    for part in rest.components() {
        let Component::Normal(name) = part else { return None };
        resolved.push(name);
    }
    Some(resolved)
}

#[cfg(test)]
#[cfg(unix)]
mod tests {
    use std::fs::create_dir_all;
    use std::os::unix::fs::symlink;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;
    use tempfile::TempDir;

    use super::*;

    /// `in` is the gate's folder, and `in2` lies beside it.
    fn scene() -> (TempDir, PathBuf, Folders) {
        let temporary = TempDir::new().unwrap();
        let top = temporary.path().canonicalize().unwrap();
        create_dir_all(top.join("in/sub")).unwrap();
        create_dir_all(top.join("in2")).unwrap();
        symlink(top.join("in2"), top.join("in/out")).unwrap();
        symlink(top.join("gone"), top.join("in/dangling")).unwrap();
        let folders = Folders(vec![top.join("in")]);
        (temporary, top, folders)
    }

    fn passed(folders: &Folders, uri: &str) -> Option<String> {
        let answer = JsonObject::default().with("roots", json!([{"uri": uri}]));
        folders.roots_inside(&answer, &mut 1).get::<Vec<JsonObject>>("roots")?.first()?.get("uri")
    }

    #[test]
    fn only_a_root_inside_is_passed_on() {
        let (_temporary, top, folders) = scene();
        let uri = |path: &str| format!("file://{}/{path}", top.display());
        for inside in ["in", "in/sub", "in/not/yet", "in/a%20b"] {
            assert_eq!(passed(&folders, &uri(inside)), Some(uri(inside)));
            assert_eq!(passed(&Folders(Vec::new()), &uri(inside)), None);
        }
        for outside in
            ["", "in2", "in/..", "in/%2e%2e/in2", "in/x%2F..%2F..", "in/out", "in/out/new", "in/dangling"]
        {
            assert_eq!(passed(&folders, &uri(outside)), None, "{outside}");
        }
        for other in [uri("in").replace("file://", "https://localhost"), uri("in").replace("://", "://host")]
        {
            assert_eq!(passed(&folders, &other), None, "{other}");
        }
    }

    #[tokio::test]
    async fn roots_cannot_hide_among_other_responses() {
        let (_temporary, _, folders) = scene();
        let responses = r#"{"a": {"Rootſ": [{"uri": "file:///"}]}, "b": {"\ud83d": 1, "roots": []}, "c": {"action":1.0}}"#;
        let bounded = folders.bound_responses(JsonObject::parse(responses).unwrap()).await;
        assert_eq!(lanyard_mcp::to_json(&bounded).get(), r#"{"a":{"roots":[]},"c":{"action":1.0}}"#);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn whatever_is_passed_on_is_inside(path in r"in((/|%2F)(in|in2|sub|out|dangling|new|\.\.|%2e%2e|\.)){0,5}") {
            let (_temporary, top, folders) = scene();
            if let Some(uri) = passed(&folders, &format!("file://{}/{path}", top.display())) {
                let path = Url::parse(&uri).unwrap().to_file_path().unwrap();
                create_dir_all(&path).unwrap();
                prop_assert!(path.canonicalize().unwrap().starts_with(top.join("in")));
            }
        }
    }
}

//! Paths are judged by where the system would really take them.

use std::os::unix::fs::symlink;

use lanyard_policy::{Fault, ReadOnly, RuleSource, Rules, Subject, Target};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

/// A server that works in `top`, where `docs` is meant to be open and `secret` closed.
struct Disk {
    _folder: TempDir,
    top: String,
}

impl Disk {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let top = folder.path().canonicalize().unwrap();
        for name in ["docs/sub", "docs-old", "secret/deep"] {
            fs::create_dir_all(top.join(name)).unwrap();
        }
        for (link, target) in [
            ("docs/out", "../secret"),
            ("docs/deep", "../secret/deep"),
            ("docs/dangling", "../secret/new"),
            ("docs/in", "sub"),
            ("docs/loop", "loop"),
            ("docs-old/back", "../docs/sub"),
            ("docs/settings", "../.env"),
            (".env", "docs-old/values"),
            ("alias", "."),
        ] {
            symlink(target, top.join(link)).unwrap();
        }
        Self { top: top.to_str().unwrap().into(), _folder: folder }
    }

    /// `TOP` stands for the folder. The check from memory must agree, if it has an answer.
    fn fault(&self, kind: &str, glob: &str, path: &str) -> Option<Fault> {
        let fill = |text: &str| text.replace("TOP", &self.top);
        let rules: Rules =
            serde_json::from_value(json!([{"arguments": ["path"], kind: [fill(glob)]}])).unwrap();
        let gate =
            json!({"kind": "mcp", "command": ["server", self.top], "cwd": "/", "env": {"HOME": self.top}});
        let server = ServerFolders::of(&serde_json::from_value(gate).unwrap(), None);
        let subject = Subject::new(&"g".parse().unwrap(), Target::Edit("write"), ReadOnly::default());
        let check = RuleCheck::new(&subject, [&rules]);
        let arguments = Arguments::from_json(&Value::from_iter([("path", fill(path))]).to_string());
        let fault_in = |findings: Findings| {
            findings
                .first_violation([RuleSource { node: None, rules: &rules }])
                .map(|violation| violation.fault)
        };
        let fault = fault_in(run_from_disk(&check, &arguments, server.as_ref()));
        if let Some(quick) = run_from_memory(&check, &arguments, server.as_ref()) {
            assert_eq!(fault_in(quick), fault, "{path}");
        }
        fault
    }
}

#[test]
fn only_lets_no_link_lead_out() {
    let disk = Disk::new();
    let fault = |path: &str| disk.fault("only", "TOP/docs/**", &format!("TOP/{path}"));
    for inside in ["docs/new", "docs/new/er", "docs/in/new", "docs//sub/../a", "alias/docs/a"] {
        assert_eq!(fault(inside), None, "{inside}");
    }
    for outside in [
        "docs/out",
        "docs/out/key",
        "docs/dangling",
        "docs/deep/../key",
        "docs/missing/../out/key",
        "docs/loop",
        "docs-old/back",
    ] {
        assert_eq!(fault(outside), Some(Fault::NotAllowed), "{outside}");
    }
}

#[test]
fn a_glob_may_start_behind_a_link_but_an_allowed_folder_may_not_be_one() {
    let disk = Disk::new();
    for path in ["TOP/docs/a", "TOP/alias/docs/a"] {
        assert_eq!(disk.fault("only", "TOP/alias/docs/**", path), None);
        assert_eq!(disk.fault("never", "TOP/alias/docs/**", path), Some(Fault::Forbidden));
    }
    assert_eq!(disk.fault("only", "TOP/docs/out/**", "TOP/docs/out/key"), Some(Fault::NotAllowed));
    assert_eq!(disk.fault("never", "TOP/docs/out/**", "TOP/secret/key"), Some(Fault::Forbidden));
}

#[test]
fn never_follows_every_link_from_every_folder_of_the_server() {
    let disk = Disk::new();
    for path in
        ["TOP/docs/out/key", "TOP/docs/dangling", "TOP/docs/deep/../key", "docs/out", "~/docs/out/key"]
    {
        assert_eq!(disk.fault("never", "TOP/secret/**", path), Some(Fault::Forbidden), "{path}");
    }
    // It ends at another name, but passes through `.env`.
    assert_eq!(disk.fault("never", "**/.env", "docs/settings"), Some(Fault::Forbidden));
    assert_eq!(disk.fault("never", "**/.env", "TOP/docs/loop"), Some(Fault::UnresolvedPath));
    for harmless in ["TOP/docs/in/a", "docs/a", "Some text, and/or more.", &"long".repeat(100)] {
        assert_eq!(disk.fault("never", "TOP/secret/**", harmless), None, "{harmless}");
    }
}

#[test]
fn links_are_followed_as_the_system_follows_them() {
    let (disk, mut random) = (Disk::new(), fastrand::Rng::with_seed(1));
    let names =
        ["docs", "docs", "sub", "out", "deep", "in", "back", "docs-old", "alias", "secret", "..", "."];
    let mut compared = 0;
    for _ in 0..5000 {
        let parts = Vec::from_iter((0..random.usize(1..6)).map(|_| random.choice(names).unwrap()));
        let path = format!("{}/{}", disk.top, parts.join("/"));
        let (Ok(real), Some(steps)) = (fs::canonicalize(&path), follow_links(&path, &Spellings::default()))
        else {
            continue;
        };
        assert!(steps.is_empty() || exists_without_links(&path).is_none(), "{path}");
        assert!(steps.last().is_none_or(|end| Path::new(end) == real), "{path}");
        let is_inside = real.parent().is_some_and(|parent| parent.starts_with(format!("{}/docs", disk.top)));
        assert!(is_inside || disk.fault("only", "TOP/docs/**", &path).is_some(), "{path}");
        compared += usize::from(!steps.is_empty());
    }
    assert!(compared > 100, "{compared}");
}

"""The check of imports sees each way of writing a wrong one, and nothing else."""

from pathlib import Path

import pytest

from layout.imports import crate_violations, module_violations, page_violations

LIB = """
pub use high::{Thing, inner::Other as Renamed};
pub use crate::low::Base;
pub use high::*;
pub struct AtTheRoot;
"""


def write(root: Path, files: dict[str, str]) -> Path:
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def check_module(root: Path, file: str, source: str) -> list[str]:
    files = {"lib.rs": LIB, "high.rs": "use crate::{Base, low::Base};", file: f"//! A module.\n{source}"}
    return list(module_violations(write(root, files), ["low", "high"]))


@pytest.mark.parametrize(
    ("file", "source", "used"),
    [
        ("low/a.rs", "use crate::high::Thing;", "crate::high::Thing, from high"),
        ("low/a.rs", "use crate::high;", "crate::high, from high"),
        ("low/a.rs", "use crate::{\n  low::{self, Base},\n  high::{Thing as T},\n};", "crate::high::Thing, from high"),
        ("low/a.rs", "fn f() { crate::high::g::<u8>() }", "crate::high::g, from high"),
        ("low/a.rs", "macro_rules! m { () => { $crate::high::g() } }", "crate::high::g, from high"),
        ("low/a.rs", '#[serde(with = "crate::high::time")] struct A;', "crate::high::time, from high"),
        ("low/a.rs", "use super::super::high::Thing;", "crate::high::Thing, from high"),
        ("low/a.rs", "use super::{b, super::high};", "crate::high, from high"),
        ("low/mod.rs", "use super::high::Thing;", "crate::high::Thing, from high"),
        ("low.rs", "mod tests { use super::super::high; }", "crate::high, from high"),
        ("low.rs", "mod tests { const C: char = '{'; } use super::high;", "crate::high, from high"),
        ("low.rs", "fn f<'a>(_: &'a crate::high::T<'a>) {}", "crate::high::T, from high"),
        ("low.rs", 'const U: &str = "http://x"; use crate::high;', "crate::high, from high"),
        ("low/a.rs", "use crate::Thing;", "crate::Thing, from high"),
        ("low/a.rs", "use crate::{Base, Renamed};", "crate::Renamed, from high"),
        ("low/a.rs", "use crate::AtTheRoot;", "crate::AtTheRoot, from lib.rs"),
        ("low/mod.rs", "use super::*;", "crate::*, from lib.rs"),
        ("low/a.rs", "use crate as root;", "crate, from lib.rs"),
    ],
)
def test_a_use_of_a_later_module_is_found(tmp_path, file, source, used):
    assert check_module(tmp_path, file, source) == [f"{file}:2 uses {used}"]


@pytest.mark.parametrize(
    "source",
    [
        "use crate::{Base, low::b::C};",
        "use super::high;",
        "mod tests { use super::super::high; use super::*; }",
        "pub(crate) fn f(&self) {} pub(super) struct A;",
        "/// See [`crate::high::Thing`].\n/* crate::high */",
        'const A: &str = "see \\" crate::high"; const B: &str = r#"" crate::high"#;',
    ],
)
def test_what_is_no_such_use_passes(tmp_path, source):
    assert check_module(tmp_path, "low/a.rs", source) == []


def test_a_new_module_must_be_given_a_place(tmp_path):
    assert check_module(tmp_path, "loose.rs", "") == ["loose.rs has no place in the order of modules"]


@pytest.mark.parametrize(
    "tables",
    [
        "[dependencies]\nhigh.workspace = true",
        "[dev-dependencies]\nhigh = '1'",
        "[target.'cfg(unix)'.dependencies]\nalias = { package = 'high' }",
    ],
)
def test_a_dependency_on_a_later_crate_is_found(tmp_path, tables):
    manifests = [write(tmp_path, {"Cargo.toml": f"package.name = 'low'\n{tables}"}) / "Cargo.toml"]
    assert list(crate_violations(manifests, ["low", "high"])) == ["low depends on high, which comes after it"]
    assert list(crate_violations(manifests, ["high", "low"])) == []
    assert list(crate_violations(manifests, ["high"])) == ["low has no place in the order of crates"]


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ('import { a } from "../screens/a";', ["state/s.ts imports screens/a.ts"]),
        ('export type { A } from "./../screens/a";', ["state/s.ts imports screens/a.ts"]),
        ('await import("../screens/B.svelte");', ["state/s.ts imports screens/B.svelte"]),
        ('import "../text/leaky";', ["state/s.ts imports text/leaky.ts imports screens/a.ts"]),
        ('import "../text/plain";', []),
    ],
)
def test_an_import_of_a_screen_is_found(tmp_path, source, found):
    files = {
        "screens/a.ts": 'import "../state/s";',
        "screens/B.svelte": "",
        "text/leaky.ts": 'import "../screens/a";',
        "text/plain.ts": 'import "../state/s";',
        "state/s.ts": source,
    }
    assert list(page_violations(write(tmp_path, files), "state", "screens")) == found

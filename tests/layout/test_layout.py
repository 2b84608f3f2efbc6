"""The source keeps to its layout: imports go in one direction, and each module says what it is for."""

import re

import pytest

from layout.imports import crate_violations, module_violations, page_violations
from support.broker import ROOT

RUST = ROOT / "src-tauri"

# In both lists, each may import only from those before it.
CRATES = [
    "lanyard-policy",
    "lanyard-api",
    "lanyard-net",
    "lanyard-mcp",
    "lanyard-broker",
    "lanyard-gates",
    "lanyard-s3",
    "lanyard-client",
    "lanyard-server",
    "lanyard-connect",
    "lanyard-proxy",
    "lanyard-sandbox",
    "lanyard-cli",
    "lanyard",
]
BROKER_MODULES = ["vault", "model", "db", "commit", "identity", "calls", "webhooks", "operations", "backup", "broker"]


def assert_none(violations) -> None:
    listed = "\n".join(violations)
    assert not listed, f"\n{listed}"


def test_crates_depend_only_on_those_before_them():
    assert_none(crate_violations([ROOT / "Cargo.toml", *RUST.glob("*/Cargo.toml")], CRATES))


def test_the_brokers_folders_import_only_from_those_before_them():
    assert_none(module_violations(RUST / "broker" / "src", BROKER_MODULES))


def test_the_pages_state_imports_no_screen():
    assert_none(page_violations(ROOT / "ui" / "src", "state", "screens"))


@pytest.mark.parametrize(
    ("patterns", "opening"),
    [
        (["src-tauri/**/*.rs", "fuzz/fuzz_targets/*.rs"], r"//! \S"),
        (["tests/**/*.py"], r'"""\S'),
        (["ui/src/**/*.ts", "ui/src/**/*.svelte"], r"(//|/\*\*?|<!--)\s+\S"),
    ],
    ids=["Rust", "Python", "the page"],
)
def test_each_module_opens_by_saying_what_it_is_for(patterns, opening):
    files = [file for pattern in patterns for file in ROOT.glob(pattern) if "node_modules" not in file.parts]
    assert files
    assert_none(str(file.relative_to(ROOT)) for file in sorted(files) if not re.match(opening, file.read_text()))


def test_the_tests_that_scripts_name_exist():
    """CI does not run those scripts, so it would not notice a rename."""
    scripts = "".join(path.read_text() for path in (ROOT / "scripts").glob("*.sh"))
    named = re.findall(r"(tests/\S+\.py)(?:::(\w+))?", scripts)
    assert named
    for file, test in named:
        assert f"def {test}(" in (ROOT / file).read_text() if test else (ROOT / file).is_file(), (file, test)

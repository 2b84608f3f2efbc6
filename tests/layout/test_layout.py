"""The source keeps to its layout: imports go in one direction, and each module says what it is for."""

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
    "lanyard-cli",
    "lanyard",
]
BROKER_MODULES = ["vault", "model", "db", "commit", "identity", "calls", "operations", "backup", "broker"]


def assert_none(violations) -> None:
    listed = "\n".join(violations)
    assert not listed, f"\n{listed}"


def test_crates_depend_only_on_those_before_them():
    assert_none(crate_violations([ROOT / "Cargo.toml", *RUST.glob("*/Cargo.toml")], CRATES))


def test_the_brokers_folders_import_only_from_those_before_them():
    assert_none(module_violations(RUST / "broker" / "src", BROKER_MODULES))


def test_the_pages_state_imports_no_screen():
    assert_none(page_violations(ROOT / "ui" / "src", "state", "screens"))

"""What the manual names exists, and what exists is in the manual."""

import re
import subprocess
from pathlib import Path

import pytest

from docs.manual import PAGES, prose
from support.broker import ROOT, environment, run_lanyard
from support.replies import ok

MANUAL = "\n".join(page.read_text() for page in PAGES)
API_PAGE = (ROOT / "docs" / "api.md").read_text()
VARIABLE = re.compile(r"\bLANYARD_[A-Z0-9_]*[A-Z0-9]")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def openapi(api):
    return ok(api.anyone.get("/v1/openapi.json"))


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def quoted(text: str) -> set[str]:
    return set(re.findall(r"`([^`\n]+)`", text))


def table_after(heading: str, page: str) -> list[list[str]]:
    """The cells of the first table under a heading, less its head."""
    table = re.search(rf"^#+ {heading}\n.*?((?:^\|[^\n]*\n)+)", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in table[1].splitlines()[2:]]


@each_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


@each_page
def test_source_paths_exist(page):
    paths = {word for text in quoted(prose(page)) for word in text.split()}
    paths = {path for path in paths if re.match(r"(src-tauri|ui|tests|docs|scripts)/", path)}
    assert {path for path in paths if not (ROOT / path).exists()} == set()


def test_make_targets_exist():
    targets = set(re.findall(r"(?:^|`)make ([a-z-]+)(?:`| +#| [A-Z]+=)", MANUAL, re.MULTILINE))
    assert {"run", "test"} <= targets
    subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def test_commands_named_in_passing_exist(tmp_path):
    commands = set(re.findall(r"`lanyard((?: [a-z][a-z-]*\b){1,2})", MANUAL))
    assert " demo" in commands
    for command in commands:
        assert run_lanyard(*command.split(), "--help", env=environment(tmp_path)).returncode == 0, command


def test_the_routes_are_those_of_the_openapi_document(openapi):
    served = {f"{method.upper()} {path}" for path, methods in openapi["paths"].items() for method in methods}
    assert set(re.findall(r"`((?:GET|PUT|POST|DELETE) /[^`]+)`", API_PAGE)) == served


def test_the_audit_events_are_those_of_the_openapi_document(openapi):
    listed = {name for _, names in table_after("Audit events", "docs/api.md") for name in quoted(names)}
    assert listed == set(openapi["components"]["schemas"]["EventType"]["enum"]) - {"other"}


def test_the_fields_of_a_gate_are_those_of_the_openapi_document(openapi):
    listed = {name for names, _ in table_after("Defining a gate", "docs/gates.md") for name in quoted(names)}
    assert listed == set(openapi["components"]["schemas"]["GateDefinition"]["properties"])


def test_the_error_codes_are_those_in_the_code():
    source = (ROOT / "src-tauri/server/src/problem.rs").read_text()
    listed = {code for _, codes, _ in table_after("Errors", "docs/api.md") for code in quoted(codes)}
    assert listed == set(re.findall(r'StatusCode::\w+, "(\w+)"', source))


def test_the_variables_are_those_in_the_code():
    source = "\n".join(path.read_text() for path in (ROOT / "src-tauri").rglob("*.rs"))
    # Settings are looked up by suffix, since each has more than one prefix.
    suffixes = re.findall(
        r'\b(?:RawSetting::setting|exactly|line|seconds|count|secret|edit_variables)\("([A-Z0-9_]+)"', source
    )
    in_code = set(VARIABLE.findall(source)) | {f"LANYARD_{suffix}" for suffix in suffixes}
    assert set(VARIABLE.findall(MANUAL)) == in_code


def test_the_table_of_coverage_is_true(api):
    rows = table_after("Scopes", "docs/scopes.md")
    assert {answer for *_, answer in rows} == {"yes", "no"}
    for held, wanted, answer in rows:
        held, wanted = held.strip("`"), wanted.strip("`")
        token = api.app(held).agent(held).token
        verdict = ok(api.anyone.post("/v1/authorize", token=token, scope=[wanted]))
        assert verdict["allowed"] == (answer == "yes"), (held, wanted)

"""Finds imports that go against the layout: between crates, between a crate's folders, and in the page."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from layout.rust_paths import imported_names, references

DEPENDENCY_TABLES = ("dependencies", "dev-dependencies", "build-dependencies")
RELATIVE_IMPORT = re.compile(r"""\b(?:from|import)\s*\(?\s*["'](\.[^"']*)["']""")


def crate_violations(manifests: list[Path], order: list[str]) -> Iterator[str]:
    """Each dependency of a crate on one that comes later in `order`, and each crate that `order` lacks."""
    for path in manifests:
        manifest = tomllib.loads(path.read_text())
        crate = manifest["package"]["name"]
        if crate not in order:
            yield f"{crate} has no place in the order of crates"
            continue
        for section in (manifest, *manifest.get("target", {}).values()):
            for name, source in (entry for table in DEPENDENCY_TABLES for entry in section.get(table, {}).items()):
                dependency = source.get("package", name) if isinstance(source, dict) else name
                if dependency in order[order.index(crate) + 1 :]:
                    yield f"{crate} depends on {dependency}, which comes after it"


def module_violations(src: Path, order: list[str]) -> Iterator[str]:
    """Each use of a later top-level module of the crate in `src`, and each module that `order` lacks.

    A name that lib.rs re-exports counts as its module's. All else at the root is lib.rs's own, which comes last.
    """
    origins = imported_names((src / "lib.rs").read_text())
    for file in sorted(set(src.rglob("*.rs")) - {src / "lib.rs"}):
        name = file.relative_to(src)
        module = tuple(part for part in name.with_suffix("").parts if part != "mod")
        if module[0] not in order:
            yield f"{name} has no place in the order of modules"
            continue
        for reference in references(file.read_text(), module):
            first = reference.path[0] if reference.path else None
            origin = first if first in order else origins.get(first)
            if origin not in order[: order.index(module[0]) + 1]:
                path = "::".join(("crate", *reference.path))
                yield f"{name}:{reference.line} uses {path}, from {origin if origin in order else 'lib.rs'}"


def page_violations(src: Path, folder: str, forbidden: str) -> Iterator[str]:
    """Each way in which a file of `folder` imports one of `forbidden`, directly or through other files."""
    src = src.resolve()
    starts = sorted(path for path in (src / folder).rglob("*") if path.is_file())
    assert starts, f"there is nothing in {src / folder}"
    assert (src / forbidden).is_dir(), f"there is no {src / forbidden}"
    chains, seen = [[start] for start in starts], set(starts)
    for chain in chains:
        for imported in _page_imports(chain[-1]):
            if imported.is_relative_to(src / forbidden):
                yield " imports ".join(str(file.relative_to(src)) for file in [*chain, imported])
            elif imported not in seen:
                seen.add(imported)
                chains.append([*chain, imported])


def _page_imports(file: Path) -> Iterator[Path]:
    for written in RELATIVE_IMPORT.findall(file.read_text()):
        candidates = ((file.parent / f"{written}{ending}").resolve() for ending in ("", ".ts", "/index.ts"))
        found = next((candidate for candidate in candidates if candidate.is_file()), None)
        assert found, f"{file} imports {written}, which is no file"
        yield found

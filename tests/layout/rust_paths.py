"""Finds the paths by which a Rust file names other parts of its own crate."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

# A path from the crate's root: `crate::db::Store` is ("db", "Store").
ItemPath = tuple[str, ...]

TOKEN = re.compile(
    r"""
      //[^\n]* | /\*.*?\*/
    | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes)
    | "(?P<quoted_path>(?:crate|super)(?:::\w+)+)"  # as in #[serde(with = "crate::time")]
    | "(?:\\.|[^"\\])*"
    | '(?:\\.[^']*|[^'\\])'
    | (?P<code>\w+|::|\S)
    """,
    re.VERBOSE | re.DOTALL,
)


@dataclass
class Reference:
    line: int
    path: ItemPath


def references(source: str, module: ItemPath) -> Iterator[Reference]:
    """Each path in `module`'s source that starts at `crate`, `super` or `self`, with `{…}` groups spelt out."""
    lines, words = _tokens(source)
    # The module that each open brace is in, which differs from the file's inside `mod name { … }`.
    scopes = [module]
    at = 0
    while at < len(words):
        word = words[at]
        if word in ("crate", "super", "self") and words[at + 1] in ("::", "as"):
            line = lines[at]
            paths, at = _use_tree(words, at)
            yield from (Reference(line, _from_root(path, scopes[-1])) for path, _ in paths)
            continue
        if word == "{":
            scopes.append((*scopes[-1], words[at - 1]) if words[at - 2] == "mod" else scopes[-1])
        elif word == "}":
            scopes.pop()
        at += 1


def imported_names(source: str) -> dict[str, str]:
    """For each name that a `use` in a crate's root file brings in, the module or crate that it comes from."""
    _, words = _tokens(source)
    trees = (_use_tree(words, at + 1)[0] for at, word in enumerate(words) if word == "use")
    return {name: _from_root(path, ())[0] for tree in trees for path, name in tree if name != "*"}


def _tokens(source: str) -> tuple[list[int], list[str]]:
    """The words and punctuation outside comments and literals, and the line of each. An empty word ends them."""
    lines, words, line, counted = [], [], 1, 0
    for token in TOKEN.finditer(source):
        line += source.count("\n", counted, token.start())
        counted = token.start()
        found = re.findall(r"\w+|\W+", token["code"] or token["quoted_path"] or "")
        lines += [line] * len(found)
        words += found
    return lines, [*words, ""]


def _use_tree(words: list[str], at: int) -> tuple[list[tuple[ItemPath, str]], int]:
    """The paths of the tree that starts at `at`, each with the name that it goes by, and where the tree ends."""
    if words[at] == "{":
        paths, at = [], at + 1
        while words[at] != "}":
            branch, at = _use_tree(words, at)
            paths += branch
            at += words[at] == ","
        return paths, at + 1
    word = words[at]
    if words[at + 1] == "::" and words[at + 2] != "<":
        paths, end = _use_tree(words, at + 2)
        return [((word, *path), name) for path, name in paths], end
    if words[at + 1] == "as":
        return [((word,), words[at + 2])], at + 3
    return [((word,), word)], at + 1


def _from_root(path: ItemPath, module: ItemPath) -> ItemPath:
    for word in path:
        if word == "crate":
            module = ()
        elif word == "super":
            module = module[:-1]
        elif word != "self":
            module = (*module, word)
    return module

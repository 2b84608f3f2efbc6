// Tests for splitting and joining command lines.

import { expect, test } from "vitest";
import { joinCommand, splitCommand } from "./command";

test("quotes group, and nothing else is special", () => {
  expect(splitCommand(` npx  -y "My Files"/a\n'it"s' C:\\new $HOME "" `)).toEqual([
    "npx",
    "-y",
    "My Files/a",
    'it"s',
    "C:\\new",
    "$HOME",
    "",
  ]);
  expect(splitCommand("node it's")).toBeUndefined();
});

test("a saved command comes back the same from the form", () => {
  const words = ["node", "", "a b", `it's "both"`, "two\nlines", "C:\\Program Files\\", "'"];
  expect(splitCommand(joinCommand(words))).toEqual(words);
});

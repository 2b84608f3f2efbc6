// Tests for spelling out invisible characters.

import { expect, test } from "vitest";
import { visible } from "./visible";

test.each([
  ["a\u202Eb", "a⟨U+202E⟩b"],
  ["a\u200Bb\u2066", "a⟨U+200B⟩b⟨U+2066⟩"],
  ["a\u200Db", "a⟨U+200D⟩b"],
  ["a\u00A0b\u3164\n", "a⟨U+00A0⟩b⟨U+3164⟩⟨U+000A⟩"],
  ["🙂\u{E0041}\uFE0F", "🙂⟨U+E0041⟩⟨U+FE0F⟩"],
])("%j is spelled out", (text, shown) => {
  expect(visible(text)).toBe(shown);
});

test.each(["two words", "<b>", "שלום", "日本語", "👩🏽‍💻", "❤️"])("%s is left alone", (text) => {
  expect(visible(text)).toBe(text);
});

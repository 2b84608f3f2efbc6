// How the rule editor turns its rows into rules, and back.

import { describe, expect, test } from "vitest";
import type { GateTool, Rule, TrialCall } from "../../api/types";
import { blankCall, toolArguments, toolsOfSort } from "./arguments";
import { draftOfRule, entries, ruleOf, rulesToSave, toggled } from "./draft";
import { summarizeTrial, wordTried } from "./trial";

const blank = draftOfRule({ arguments: [] });

describe("a rule's form", () => {
  test.each<Rule>([
    { gate: "files", calls: "edit", arguments: ["path", "paths"], only: ["/a/**", "/b/**"] },
    { tools: ["a, b", "POST /x"], arguments: [" odd, name"], never: [" padded "] },
    { arguments: ["amount"], at_most: 0 },
    { arguments: ["amount"], at_most: 1e21 },
  ])("gives back what it was not asked to change: %j", (rule) => {
    expect(ruleOf(draftOfRule(rule))).toEqual(rule);
    expect(ruleOf({ ...draftOfRule(rule), calls: "read" })).toEqual({ ...rule, calls: "read" });
  });

  test("has only the test that is chosen", () => {
    const draft = { ...draftOfRule({ arguments: ["a"], only: ["x"] }), limit: "2.5" };
    expect(ruleOf({ ...draft, test: "never" })).toEqual({ arguments: ["a"], never: ["x"] });
    expect(ruleOf({ ...draft, test: "at_most" })).toEqual({ arguments: ["a"], at_most: 2.5 });
  });

  test.each(["", " ", "ten", "1e3", "0x10", "9007199254740995"])("takes no limit of %j", (limit) => {
    expect(ruleOf({ ...blank, arguments: "a", test: "at_most", limit })).toContain("needs a number");
  });

  test("is never saved without an unfinished rule", async () => {
    const drafts = [
      draftOfRule({ arguments: ["a"], only: ["x"] }),
      { ...blank, arguments: "path", globs: "\n" },
    ];
    await expect(rulesToSave(drafts)).rejects.toEqual({
      field: "rules",
      message: "Rule 2 needs a value. Finish it, or remove it.",
    });
  });

  test("parts a list at commas outside braces", () => {
    expect(entries("POST /a, {read,write}_*,, b ")).toEqual(["POST /a", "{read,write}_*", "b"]);
    expect([toggled("a", "b"), toggled("a, b", "a")]).toEqual(["a, b", "b"]);
  });
});

describe("the arguments on offer", () => {
  const text = (name: string) => ({ name, type: "string", is_list: false, required: true });
  const tool = (name: string, read_only: boolean, ...declared: NonNullable<GateTool["arguments"]>) =>
    ({ name, read_only, arguments: declared }) as GateTool;
  const pay = tool(
    "pay",
    false,
    { ...text("sums"), type: "number", is_list: true },
    text("sums.a"),
    text("path"),
  );
  const tools = [tool("write", false, text("content"), text("path")), tool("read", true, text("head")), pay];
  const names = (some: GateTool[], named: string) => toolArguments(some, named).map(({ name }) => name);

  test("are those of the chosen calls and tools, commonest first", () => {
    expect(names(toolsOfSort(tools, "edit"), "")).toEqual(["path", "content", "sums", "sums.a"]);
    expect(names(tools, "read")).toEqual(["head"]);
    expect(names(tools, "wr*")).toHaveLength(5);
    expect(toolArguments(tools, "")[0]?.hint).toBe("string, in write, pay");
  });

  test("fill a blank call", () => {
    expect(blankCall(pay)).toBe('{"sums": [0], "path": ""}');
  });
});

describe("a trial", () => {
  const report = { looked_at: 1000, refused: 0, uncertain: 0, calls: [], has_older: true };

  test("claims no more than the record shows", () => {
    expect(summarizeTrial(report)).toBe("Would have refused none of the latest 1,000 recorded calls.");
    expect(summarizeTrial({ ...report, refused: 1, uncertain: 2 })).toMatch(
      /at least 1 of .* Not certain of 2 more/,
    );
    expect(summarizeTrial({ ...report, uncertain: 2 })).not.toContain("none");
  });

  test("says where arguments were cut", () => {
    const tried = { violation: null, doubt: "cut", cut: ["/arguments/body/text"] } as TrialCall;
    expect(wordTried(tried)).toBe("Not certain: the record has only the start of body.text");
  });
});

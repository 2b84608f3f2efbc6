// Converts between a rule and its form. Rust says what a rule means, and whether it is a good one.

import { sayRules } from "../../api/commands";
import type { CallKind, Rule } from "../../api/types";
import { lines } from "../../text/words";
import { fieldError } from "../mutation.svelte";

export type RuleTest = "only" | "never" | "at_most";

export interface RuleDraft {
  /** What the form started from. A list that is not retyped is kept as it is, commas and spaces too. */
  from: Rule;
  /** Empty for all. */
  gate: string;
  calls: CallKind | "";
  tools: string;
  arguments: string;
  test: RuleTest;
  /** One a line. */
  globs: string;
  limit: string;
}

/** A number with more digits could be rounded on its way to Rust. */
const EXACT_DIGITS = 15;

export function draftOfRule(rule: Rule): RuleDraft {
  return {
    from: rule,
    gate: rule.gate ?? "",
    calls: rule.calls ?? "",
    tools: (rule.tools ?? []).join(", "),
    arguments: rule.arguments.join(", "),
    test: rule.never ? "never" : rule.at_most === undefined ? "only" : "at_most",
    globs: (rule.only ?? rule.never ?? []).join("\n"),
    limit: String(rule.at_most ?? ""),
  };
}

/** A list that is parted by commas. A route keeps its space, and a glob the commas in its braces. */
export function entries(text: string): string[] {
  return (text.match(/(?:\{[^{}]*\}|[^,])+/g) ?? []).map((entry) => entry.trim()).filter(Boolean);
}

/** Adds `entry` to such a list, or takes it out. */
export function toggled(text: string, entry: string): string {
  const listed = entries(text);
  return (listed.includes(entry) ? listed.filter((other) => other !== entry) : [...listed, entry]).join(", ");
}

/** The rule, or what its form still lacks. */
export function ruleOf(draft: RuleDraft): Rule | string {
  const { from, gate, calls, test } = draft;
  const before = draftOfRule(from);
  const tools = draft.tools === before.tools ? (from.tools ?? []) : entries(draft.tools);
  const names = draft.arguments === before.arguments ? from.arguments : entries(draft.arguments);
  if (names.length === 0) return "needs an argument";
  const rule = {
    ...(gate && { gate }),
    ...(tools.length > 0 && { tools }),
    ...(calls && { calls }),
    arguments: names,
  };
  if (test === "at_most") {
    const limit = draft.limit.trim();
    const isExact = /^-?\d+(\.\d+)?$/.test(limit) && limit.replace(/\D/g, "").length <= EXACT_DIGITS;
    if (isExact || (limit && limit === before.limit)) return { ...rule, at_most: Number(limit) };
    return `needs a number of up to ${EXACT_DIGITS} digits, such as 100`;
  }
  const globs = draft.globs === before.globs ? (from.only ?? from.never ?? []) : lines(draft.globs);
  return globs.length > 0 ? { ...rule, [test]: globs } : "needs a value";
}

/** Those that are filled in, to preview them. */
export function finishedRules(drafts: RuleDraft[]): Rule[] {
  return drafts.map(ruleOf).filter((rule) => typeof rule !== "string");
}

/** Throws unless every one is good. To leave out an unfinished rule would allow more than was meant. */
export async function rulesToSave(drafts: RuleDraft[]): Promise<Rule[]> {
  const rules = drafts.map((draft, index) => {
    const rule = ruleOf(draft);
    if (typeof rule === "string")
      throw fieldError("rules", `Rule ${index + 1} ${rule}. Finish it, or remove it.`);
    return rule;
  });
  if (rules.length > 0) await sayRules(rules);
  return rules;
}

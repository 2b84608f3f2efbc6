// What "Could it…" says of an answer.

import { expect, test } from "vitest";
import type { Explanation } from "../../../api/types";
import type { Tree } from "../../../state/tree";
import { wordExplanation } from "./explanation";

const tree = { nodes: new Map([["a1", { credential: { kind: "app", name: "coder" } }]]) } as unknown as Tree;
const yes: Explanation = {
  allowed: true,
  reason: null,
  would_ask: false,
  approval_id: null,
  given_up_at: null,
};
const bound = (node_id: string | null) => ({ node_id, rule: { arguments: [] }, sentence: "As Rust says it" });
const broken = (node_id: string | null): Explanation => ({
  ...yes,
  allowed: false,
  violation: { ...bound(node_id), argument: "path", cause: "the argument path is forbidden" },
});

test("a broken rule points to the node or the gate that added it", () => {
  expect(wordExplanation(broken("a1"), [], tree, true)).toMatchObject({
    because: "The argument path is forbidden.",
    refuser: { type: "node", id: "a1" },
    rules: [{ owner: "App coder", sentence: "As Rust says it" }],
  });
  expect(wordExplanation(broken(null), [], tree, true).refuser).toEqual({ type: "gate" });
});

test("it is no plain yes while rules have not seen the arguments", () => {
  const explanation = { ...yes, rules: [bound(null)] };
  expect(wordExplanation(explanation, [], tree, false)).toMatchObject({
    answer: "Only with some arguments.",
    rules: [{ owner: "The gate" }],
  });
  expect(wordExplanation(explanation, [], tree, true).answer).toBe("Yes.");
});

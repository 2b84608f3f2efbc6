// Words for the answer to "Could it…". The broker decides, and nothing here repeats its rules.

import type { Explanation } from "../../../api/types";
import { reasonAsState } from "../../../state/chain/wording";
import type { TreeNode } from "../../../state/tree";

export interface Wording {
  tone: "good" | "caution" | "bad";
  answer: string;
  because: string;
}

/** Reasons that only say that a scope is missing. Naming the step that gave it up says more. */
const SCOPE_REASONS = ["insufficient_scope", "no_edit_scope"];
const ONLY_SCOPES = "That is all that is known: this broker cannot be asked.";

/** `path` runs from the top of the chain down to the credential. */
export function wordExplanation(explanation: Explanation, path: TreeNode[]): Wording {
  const { allowed, approval_id, would_ask, reason, given_up_at } = explanation;
  if (allowed) {
    const because = approval_id ? "An admin allowed it for a time." : "Its scopes cover this.";
    return { tone: "good", answer: "Yes.", because };
  }
  if (would_ask) {
    return { tone: "caution", answer: "Only if you allow it.", because: "The gate would ask you." };
  }
  const step = path.find((node) => node.credential.id === given_up_at);
  const sentences = [
    reason && !(step && SCOPE_REASONS.includes(reason)) && `${reasonAsState(reason)}.`,
    step && howGivenUp(step, path),
  ];
  return { tone: "bad", answer: "No.", because: sentences.filter(Boolean).join(" ") };
}

/** For a broker that cannot explain. `givenUpAt` is the index of the first step that lacks the scope. */
export function wordScopeComparison(givenUpAt: number | null, path: TreeNode[]): Wording {
  const step = givenUpAt === null ? undefined : path[givenUpAt];
  const state = path.at(-1)?.state;
  if (state !== "live") return { tone: "bad", answer: "No.", because: `It is ${state}.` };
  return step
    ? { tone: "caution", answer: "Not by its scopes.", because: `${howGivenUp(step, path)} ${ONLY_SCOPES}` }
    : { tone: "caution", answer: "Its scopes cover this.", because: ONLY_SCOPES };
}

function howGivenUp(step: TreeNode, path: TreeNode[]): string {
  const { kind, name } = step.credential;
  switch (kind) {
    case "app":
      return "The app's ceiling does not allow it.";
    case "launch_token":
      return "The launch token left it out.";
    case "agent":
      return `${step === path.at(-1) ? "It" : name} gave this up when it registered.`;
    case "delegate":
      return `It was left out of the delegation to ${name}.`;
    case "approval":
      return "The approval does not cover it.";
    case "storage_token":
      return "The storage token left it out.";
    default:
      return "It was never handed over.";
  }
}

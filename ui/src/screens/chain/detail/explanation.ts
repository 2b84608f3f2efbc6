// Words for the answer to "Could it…". The broker decides, and nothing here repeats its rules.

import type { BindingRule, Explanation } from "../../../api/types";
import { kindLabel, reasonAsState } from "../../../state/chain/wording";
import type { Tree, TreeNode } from "../../../state/tree";
import { capitalize } from "../../../text/words";

export interface Wording {
  tone: "good" | "caution" | "bad";
  answer: string;
  because: string;
  /** The rule that would refuse, or those that have not seen the arguments. */
  rules?: { owner: string; sentence: string }[];
  refuser?: { type: "gate" } | { type: "node"; id: string };
}

/** Reasons that only say that a scope is missing. Naming the step that gave it up says more. */
const SCOPE_REASONS = ["insufficient_scope", "no_edit_scope"];
const ONLY_SCOPES = "That is all that is known: this broker cannot be asked.";

/** `path` runs from the top of the chain down to the credential. */
export function wordExplanation(
  explanation: Explanation,
  path: TreeNode[],
  tree: Tree,
  hasArguments: boolean,
): Wording {
  const { allowed, approval_id, would_ask, reason, given_up_at, violation } = explanation;
  const withOwner = ({ node_id, sentence }: BindingRule) => ({ owner: ownerOf(node_id, tree), sentence });
  if (violation) {
    const { cause, node_id: id } = violation;
    const refuser: Wording["refuser"] = id ? { type: "node", id } : { type: "gate" };
    return {
      tone: "bad",
      answer: "No.",
      because: `${capitalize(cause)}.`,
      rules: [withOwner(violation)],
      refuser,
    };
  }
  const rules = hasArguments ? [] : (explanation.rules ?? []).map(withOwner);
  if (allowed && rules.length > 0) {
    return {
      tone: "caution",
      answer: "Only with some arguments.",
      because: "They must pass these rules.",
      rules,
    };
  }
  if (allowed) {
    return { tone: "good", answer: "Yes.", because: whyAllowed(approval_id, path, tree) };
  }
  if (would_ask && tree.hasPeople) {
    return {
      tone: "caution",
      answer: "Only if it is allowed.",
      because: "The gate would ask a person.",
      rules,
    };
  }
  if (would_ask) {
    return { tone: "caution", answer: "Only if you allow it.", because: "The gate would ask you.", rules };
  }
  const step = path.find((node) => node.credential.id === given_up_at);
  const sentences = [
    reason && !(step && SCOPE_REASONS.includes(reason)) && `${reasonAsState(reason)}.`,
    step && howGivenUp(step, path),
  ];
  const no: Wording = { tone: "bad", answer: "No.", because: sentences.filter(Boolean).join(" ") };
  return step ? { ...no, refuser: { type: "node", id: step.credential.id } } : no;
}

function ownerOf(id: string | null, tree: Tree): string {
  if (!id) return "The gate";
  const { kind, name } = tree.nodes.get(id)?.credential ?? {};
  if (!kind) return "Another credential";
  return name === kindLabel(kind) ? name : `${kindLabel(kind)} ${name}`;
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

function whyAllowed(grantedId: string | null, path: TreeNode[], tree: Tree): string {
  if (grantedId) {
    const isGrant = tree.nodes.get(grantedId)?.credential.kind === "grant";
    if (isGrant) return "A grant covers this.";
    return tree.hasPeople ? "It was allowed for a time." : "An admin allowed it for a time.";
  }
  return path.at(-1)?.credential.kind === "grant"
    ? "For a holder whose own scopes let it read this tool."
    : "Its scopes cover this.";
}

function howGivenUp(step: TreeNode, path: TreeNode[]): string {
  const { kind, name } = step.credential;
  switch (kind) {
    case "person":
      return `The scopes of ${name} do not allow it.`;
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
    case "grant":
      return "The grant does not cover it.";
    case "storage_token":
      return "The storage token left it out.";
    default:
      return "It was never handed over.";
  }
}

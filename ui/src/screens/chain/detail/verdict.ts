// Words for the answer to "Could it…".

import { pathFromRoot, type TreeNode } from "../../../state/tree";

/** Puts the policy's answer into words, and adds what else would stop the credential today. */
export function verdict(
  node: TreeNode,
  holding: { given_up_at: number | null; edits_a_gate: boolean },
  switchOn: boolean,
): { could: boolean; because: string } {
  const no = (because: string) => ({ could: false, because });
  const steps = pathFromRoot(node);
  const giver = holding.given_up_at === null ? undefined : steps[holding.given_up_at];
  if (giver) return no(howGivenUp(giver, giver === node));
  if (node.state !== "live") return no(`Its scopes cover this, but it is ${node.state}.`);
  if (holding.edits_a_gate) {
    const usedUp = steps.some(({ credential }) => credential.uses >= (credential.max_uses ?? Infinity));
    if (usedUp) return no("Its scopes cover this, but its calls are used up.");
    if (!switchOn) return no("Its scopes cover this, but remediation is off.");
  }
  return { could: true, because: "Its scopes cover this." };
}

function howGivenUp({ credential }: TreeNode, isSelf: boolean): string {
  switch (credential.kind) {
    case "app":
      return "The app's ceiling does not allow it.";
    case "launch_token":
      return "The launch token left it out.";
    case "agent":
      return `${isSelf ? "It" : credential.name} gave this up when it registered.`;
    case "delegate":
      return `It was left out of the delegation to ${credential.name}.`;
    case "approval":
      return "You did not approve it.";
    case "storage_token":
      return "The storage token left it out.";
    default:
      return "It was never handed over.";
  }
}

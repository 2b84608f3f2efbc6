// Applies the chain's filters and search to the tree.

import { hasEnded, pathFromRoot, type Tree, type TreeNode } from "../tree";

/** How long an ended credential, or a refusal, stays in the chain so that a person can notice it. */
export const ENDED_SHOWN_FOR = 2 * 60_000;
export const REFUSAL_SHOWN_FOR = 15 * 60_000;

export interface ChainFilters {
  live: boolean;
  refused: boolean;
  ended: boolean;
}

export interface FilteredTree {
  shown: Set<TreeNode>;
  /** The shown nodes that the search names. */
  matches: Set<TreeNode>;
  /** The refusals that the Refused filter shows, or would. */
  refused: number;
  /** When the next ended credential or refusal is due to leave the chain. */
  until: number;
}

/** Picks the nodes to draw: those that match the filters and the search, and their ancestors. */
export function filterTree(
  tree: Tree,
  filters: ChainFilters,
  search: string,
  selected?: TreeNode,
): FilteredTree {
  const filtered: FilteredTree = { shown: new Set(), matches: new Set(), refused: 0, until: Infinity };
  const terms = search.toLowerCase().split(/\s+/).filter(Boolean);

  function isKeptUntil(until: number): boolean {
    if (until <= tree.asOf) return false;
    filtered.until = Math.min(filtered.until, until);
    return true;
  }

  function visit(node: TreeNode, belowMatch: boolean): boolean {
    const isMatch = terms.length > 0 && terms.every((term) => searchable(node).includes(term));
    const inSearch = terms.length === 0 || isMatch || belowMatch;
    // A launch token is meant to be spent, so it is not kept in view for that.
    const isEndNotable = node.state !== "spent" || node.credential.kind !== "launch_token";
    const isCurrent =
      node.state === "live" || (isEndNotable && isKeptUntil(node.credential.ended + ENDED_SHOWN_FOR));
    const lastRefusal = node.refusals.at(-1);
    const justRefused = !!lastRefusal && isKeptUntil(Date.parse(lastRefusal.timestamp) + REFUSAL_SHOWN_FOR);
    const isAskedFor =
      (filters.live && isCurrent) ||
      (filters.ended && hasEnded(node)) ||
      (filters.refused && !!lastRefusal && (isCurrent || justRefused));

    let isShown = (inSearch && isAskedFor) || node === selected;
    for (const child of node.children) isShown = visit(child, isMatch || belowMatch) || isShown;
    if (isShown) filtered.shown.add(node);
    if (isShown && isMatch) filtered.matches.add(node);
    if (isShown || (inSearch && (isCurrent || justRefused))) filtered.refused += node.refusals.length;
    return isShown;
  }

  const selectedRoot = selected && pathFromRoot(selected)[0];
  for (const root of tree.roots) {
    const isGone = root.state === "deregistered" && root.liveBelow === 0;
    if (!isGone || filters.ended || root === selectedRoot) visit(root, false);
  }
  return filtered;
}

function searchable({ credential }: TreeNode): string {
  const { name, id, jti, agent_id, task_id, scope } = credential;
  return [name, id, jti, agent_id, task_id, ...scope].join("\n").toLowerCase();
}

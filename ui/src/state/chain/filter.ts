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
  /** The nodes that the search names, whatever the filters. */
  matches: Set<TreeNode>;
  /** The refusals that the Refused filter shows, or would. */
  refused: number;
  /** There may be more of them than were counted. */
  isRefusedPartial: boolean;
  /** When the next ended credential or refusal is due to leave the chain. */
  until: number;
}

/** Picks the nodes to draw: those that the search names, those below them that the filters match, and their ancestors. */
export function filterTree(
  tree: Tree,
  filters: ChainFilters,
  search: string,
  selected?: TreeNode,
): FilteredTree {
  const filtered: FilteredTree = {
    shown: new Set(),
    matches: new Set(),
    refused: 0,
    isRefusedPartial: false,
    until: Infinity,
  };
  const terms = termsOf(search);
  const selectedPath = selected ? pathFromRoot(selected) : [];

  function isKeptUntil(until: number): boolean {
    if (until <= tree.asOf) return false;
    filtered.until = Math.min(filtered.until, until);
    return true;
  }

  function visit(node: TreeNode, belowMatch: boolean): boolean {
    const isGone = node.state === "deregistered" && node.liveBelow === 0;
    if (isGone && !filters.ended && terms.length === 0 && !selectedPath.includes(node)) return false;
    const isMatch = hasTerms(node, terms, tree);
    const inSearch = terms.length === 0 || isMatch || belowMatch;
    // A launch token is meant to be spent, so it is not kept in view for that.
    const isEndNotable = node.state !== "spent" || node.credential.kind !== "launch_token";
    const isCurrent =
      node.state === "live" || (isEndNotable && isKeptUntil(node.credential.ended + ENDED_SHOWN_FOR));
    const justRefused = isKeptUntil(node.lastRefused + REFUSAL_SHOWN_FOR);
    const isAskedFor =
      (filters.live && isCurrent) ||
      (filters.ended && hasEnded(node)) ||
      (filters.refused && node.refused > 0 && (isCurrent || justRefused));

    let isShown = isMatch || (inSearch && isAskedFor) || node === selected;
    for (const child of node.children) isShown = visit(child, isMatch || belowMatch) || isShown;
    if (isShown) filtered.shown.add(node);
    if (isMatch) filtered.matches.add(node);
    if (isShown || (inSearch && (isCurrent || justRefused))) {
      filtered.refused += node.refused;
      filtered.isRefusedPartial ||= node.credential.created <= tree.uncountedUntil;
    }
    return isShown;
  }

  for (const root of tree.roots) visit(root, false);
  return filtered;
}

export function termsOf(search: string): string[] {
  return search.toLowerCase().split(/\s+/).filter(Boolean);
}

/** The broker's own rule: each term is in the node or in its app's name, and at least one is in the node. */
export function hasTerms(node: TreeNode, terms: string[], tree: Tree): boolean {
  if (terms.length === 0) return false;
  const own = searchable(node);
  const elsewhere = terms.filter((term) => !own.includes(term));
  if (elsewhere.length === terms.length) return false;
  const app = tree.nodes.get(node.credential.app_id ?? "")?.credential.name.toLowerCase();
  return elsewhere.every((term) => app?.includes(term));
}

function searchable({ credential }: TreeNode): string {
  const { name, id, jti, agent_id, task_id, scope } = credential;
  return [name, id, jti, agent_id, task_id, ...scope].join("\n").toLowerCase();
}

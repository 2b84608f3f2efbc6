import { hasEnded, lineage, type Node, type Tree } from "../tree";

/** How long what has ended, or been refused, holds its place in the chain: time enough to be noticed. */
export const ENDED_LINGERS = 2 * 60_000;
export const REFUSAL_LINGERS = 15 * 60_000;

export interface Filters {
  live: boolean;
  refused: boolean;
  ended: boolean;
}

export interface Sifted {
  shown: Set<Node>;
  /** The shown nodes that the search names. */
  matches: Set<Node>;
  /** The refusals that the Refused filter shows, or would. */
  refused: number;
  /** When something that lingers is due to leave. */
  until: number;
}

/** Picks the nodes to draw: those the filters and the search ask for, and the way down to each. */
export function sift(tree: Tree, filters: Filters, search: string, selected?: Node): Sifted {
  const sifted: Sifted = { shown: new Set(), matches: new Set(), refused: 0, until: Infinity };
  const terms = search.toLowerCase().split(/\s+/).filter(Boolean);

  function lingers(until: number): boolean {
    if (until <= tree.asOf) return false;
    sifted.until = Math.min(sifted.until, until);
    return true;
  }

  function visit(node: Node, belowMatch: boolean): boolean {
    const isMatch = terms.length > 0 && terms.every((term) => searchable(node).includes(term));
    const inSearch = terms.length === 0 || isMatch || belowMatch;
    // A launch token is spent in the ordinary course of things, which is no news.
    const isNews = node.state !== "spent" || node.credential.kind !== "launch_token";
    const isCurrent = node.state === "live" || (isNews && lingers(node.credential.ended + ENDED_LINGERS));
    const lastRefusal = node.refusals.at(-1);
    const justRefused = !!lastRefusal && lingers(Date.parse(lastRefusal.timestamp) + REFUSAL_LINGERS);
    const isAskedFor =
      (filters.live && isCurrent) ||
      (filters.ended && hasEnded(node)) ||
      (filters.refused && !!lastRefusal && (isCurrent || justRefused));

    let isShown = (inSearch && isAskedFor) || node === selected;
    for (const child of node.children) isShown = visit(child, isMatch || belowMatch) || isShown;
    if (isShown) sifted.shown.add(node);
    if (isShown && isMatch) sifted.matches.add(node);
    if (isShown || (inSearch && (isCurrent || justRefused))) sifted.refused += node.refusals.length;
    return isShown;
  }

  const selectedRoot = selected && lineage(selected)[0];
  for (const root of tree.roots) {
    const isGone = root.state === "deregistered" && root.liveBelow === 0;
    if (!isGone || filters.ended || root === selectedRoot) visit(root, false);
  }
  return sifted;
}

function searchable({ credential }: Node): string {
  const { name, id, jti, agent_id, task_id, scope } = credential;
  return [name, id, jti, agent_id, task_id, ...scope].join("\n").toLowerCase();
}

// Turns the tree into the cards to draw, folding like siblings and grouping like refusals.

import type { LikeRefusals } from "../../api/types";
import { liveAmong, pathFromRoot, type Tree, type TreeNode } from "../tree";

/** The fewest like siblings that fold into one card. */
const FOLD_FROM = 4;
const REFUSAL_CARDS_PER_NODE = 3;

/** Refusals with one reason and scope, of one credential or of a stack. */
export interface RefusalGroup {
  latest: LikeRefusals;
  /** Each credential that was refused so, and how often. The most recent comes first. */
  holders: Map<TreeNode, number>;
  count: number;
  /** There may have been more. */
  isPartial: boolean;
}

export type ItemData =
  | { type: "node"; node: TreeNode }
  /** The owner's root, for what they made under no app. Once a broker has people, their apps hang there too. */
  | { type: "owner"; live: number }
  | { type: "fold"; first: TreeNode; nodes: TreeNode[]; open: boolean }
  /** `others` counts the refusals that got no card. */
  | ({ type: "refusal"; others: number } & RefusalGroup);

/** One card of the graph, or row of the outline. */
export type Item = ItemData & {
  key: string;
  parent: Item | undefined;
  children: Item[];
  /** Its index among its siblings, and its depth, both counted from 1. */
  position: number;
  level: number;
};

export interface Folding {
  shown: Set<TreeNode>;
  withRefusals: boolean;
  /** The keys of the folds that a person opened. */
  opened: ReadonlySet<string>;
  /** It and its ancestors keep cards of their own. */
  selected?: TreeNode | undefined;
}

/** The items to draw, each parent before its children. */
export function listItems(
  { roots, uncountedUntil, hasPeople, yourId }: Tree,
  { shown, withRefusals, opened, selected }: Folding,
): Item[] {
  const items: Item[] = [];
  const pinned = new Set(selected ? pathFromRoot(selected) : []);
  let rootCount = 0;

  function add(subject: ItemData, key: string, parent?: Item): Item {
    const position = parent ? parent.children.length + 1 : ++rootCount;
    const level = (parent?.level ?? 0) + 1;
    const item: Item = Object.assign(subject, { key, parent, children: [], position, level });
    parent?.children.push(item);
    items.push(item);
    return item;
  }

  function addNode(node: TreeNode, parent?: Item): void {
    const item = add({ type: "node", node }, node.credential.id, parent);
    if (node.children.length + node.refusals.length > 0) addBelow([node], item);
  }

  function addBelow(nodes: TreeNode[], parent: Item): void {
    addSiblings(
      nodes.flatMap((node) => node.children),
      parent,
    );
    if (withRefusals) addRefusals(nodes, parent);
  }

  function addSiblings(siblings: TreeNode[], parent: Item): void {
    const drawn = siblings.filter((node) => shown.has(node));
    const groups = groupBy(drawn, groupKey);
    for (const node of drawn) {
      const group = groups.get(groupKey(node)) ?? [];
      if (group.length < FOLD_FROM) addNode(node, parent);
      else if (node === group[0]) addFold(node, group, parent);
    }
  }

  function addFold(first: TreeNode, group: TreeNode[], parent: Item): void {
    const key = `${parent.key} ${groupKey(first)}`;
    const open = opened.has(key);
    const nodes = open ? group : group.filter((node) => !pinned.has(node));
    const fold = add({ type: "fold", first: nodes[0] ?? first, nodes, open }, key, parent);
    if (!open) addBelow(nodes, fold);
    for (const node of group) if (open || pinned.has(node)) addNode(node, parent);
  }

  function addRefusals(nodes: TreeNode[], parent: Item): void {
    const drawn = groupRefusals(nodes, uncountedUntil).slice(0, REFUSAL_CARDS_PER_NODE);
    const others = sum(nodes.map((node) => node.refused)) - sum(drawn.map((group) => group.count));
    for (const group of drawn) {
      const card = { type: "refusal" as const, ...group, others: group === drawn.at(-1) ? others : 0 };
      add(card, `${parent.key} refused ${sortKey(group.latest)}`, parent);
    }
  }

  const hasOwnRoot = (root: TreeNode) =>
    root.credential.kind === "person" || (!hasPeople && root.credential.kind === "app");
  const ofOwner = roots.filter((root) => !hasOwnRoot(root));
  const others = roots.filter((root) => hasOwnRoot(root) && shown.has(root));
  const addOwner = () => {
    if (ofOwner.some((root) => shown.has(root)))
      addSiblings(ofOwner, add({ type: "owner", live: liveAmong(ofOwner) }, "owner"));
  };
  // Among people, your own root comes first.
  const isOwnerFirst = hasPeople && yourId === undefined;
  others.sort((a, b) => Number(b.credential.id === yourId) - Number(a.credential.id === yourId));
  if (isOwnerFirst) addOwner();
  for (const root of others) addNode(root);
  if (!isOwnerFirst) addOwner();
  return items;
}

/** The credentials that an item stands for. An open fold stands for none: they have their own cards. */
export function nodesOf(item: Item): TreeNode[] {
  if (item.type === "node") return [item.node];
  return item.type === "fold" && !item.open ? item.nodes : [];
}

/** Most recent first. */
function groupRefusals(nodes: TreeNode[], uncountedUntil: number): RefusalGroup[] {
  const all = nodes.flatMap((node) => node.refusals.map((sort) => ({ node, sort })));
  if (all.length === 0) return [];
  all.sort((a, b) => Date.parse(b.sort.last_at) - Date.parse(a.sort.last_at));
  const groups = new Map<string, RefusalGroup>();
  for (const { node, sort } of all) {
    const group = groups.get(sortKey(sort)) ?? {
      latest: sort,
      holders: new Map(),
      count: 0,
      isPartial: false,
    };
    group.holders.set(node, (group.holders.get(node) ?? 0) + sort.count);
    group.count += sort.count;
    group.isPartial ||= sort.is_partial;
    groups.set(sortKey(sort), group);
  }
  const isUncounted = nodes.some((node) => node.credential.created <= uncountedUntil);
  // Their older sorts are only in their totals, and could be of any group.
  const withUnsorted = nodes.filter((node) => node.refused > sum(node.refusals.map((sort) => sort.count)));
  for (const group of groups.values())
    group.isPartial ||= isUncounted || withUnsorted.some((node) => !group.holders.has(node));
  return [...groups.values()];
}

const sortKey = ({ reason, scope }: LikeRefusals) => `${reason} ${scope}`;
const sum = (amounts: number[]) => amounts.reduce((total, amount) => total + amount, 0);

function groupKey({ credential, state }: TreeNode): string {
  return state === "live" ? credential.groupKey : `${state} ${credential.groupKey}`;
}

function groupBy<T>(members: T[], keyOf: (member: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const member of members) {
    const key = keyOf(member);
    const group = groups.get(key);
    if (group) group.push(member);
    else groups.set(key, [member]);
  }
  return groups;
}

// Turns the tree into the cards to draw, folding like siblings and grouping like refusals.

import type { AuditEvent } from "../../api/types";
import { liveAmong, pathFromRoot, type TreeNode } from "../tree";

/** The fewest like siblings that fold into one card. */
const FOLD_FROM = 4;
const REFUSAL_CARDS_PER_NODE = 3;

export type ItemData =
  | { type: "node"; node: TreeNode }
  /** The root card for credentials that an admin made under no app. */
  | { type: "you"; live: number }
  | { type: "fold"; first: TreeNode; nodes: TreeNode[]; open: boolean }
  /** Refusals with one reason and scope, newest first. `others` counts those that got no card. */
  | { type: "refusal"; latest: AuditEvent; events: AuditEvent[]; others: number };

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
export function listItems(roots: TreeNode[], { shown, withRefusals, opened, selected }: Folding): Item[] {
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
    if (withRefusals)
      addRefusals(
        nodes.flatMap((node) => node.refusals),
        parent,
      );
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
    const fold = add({ type: "fold", first, nodes, open }, key, parent);
    if (!open) addBelow(nodes, fold);
    for (const node of group) if (open || pinned.has(node)) addNode(node, parent);
  }

  function addRefusals(refusals: AuditEvent[], parent: Item): void {
    const newestFirst = refusals.sort((a, b) => Date.parse(b.timestamp) - Date.parse(a.timestamp));
    const groups = [...groupBy(newestFirst, (event) => `${event.reason} ${event.scope}`)];
    const others = groups.slice(REFUSAL_CARDS_PER_NODE).flatMap(([, events]) => events).length;
    groups.slice(0, REFUSAL_CARDS_PER_NODE).forEach(([like, events], index) => {
      const [latest] = events;
      const group = { events, others: index === REFUSAL_CARDS_PER_NODE - 1 ? others : 0 };
      if (latest) add({ type: "refusal", latest, ...group }, `${parent.key} refused ${like}`, parent);
    });
  }

  const yours = roots.filter((root) => root.credential.kind !== "app" && shown.has(root));
  for (const root of roots) if (root.credential.kind === "app" && shown.has(root)) addNode(root);
  if (yours.length > 0) addSiblings(yours, add({ type: "you", live: liveAmong(yours) }, "you"));
  return items;
}

/** The credentials that an item stands for. An open fold stands for none: they have their own cards. */
export function nodesOf(item: Item): TreeNode[] {
  if (item.type === "node") return [item.node];
  return item.type === "fold" && !item.open ? item.nodes : [];
}

/** Whether the item shows the credential or refusal with this id. */
export function shows(item: Item, id: string | undefined): boolean {
  return item.type === "refusal" ? item.events.some((event) => event.id === id) : item.key === id;
}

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

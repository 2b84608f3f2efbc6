// Builds the tree of credentials from the broker's flat list.

import type { Credential, CredentialState, LikeRefusals, NodeRefusals } from "../api/types";

/** A credential with its times parsed, once, and with its exact kind in `kind`. */
export interface ParsedCredential extends Credential {
  created: number;
  expires: number;
  ended: number;
  /** The same for credentials of one kind and standing that hold the same scopes and rules, and whose runs say the same. */
  groupKey: string;
}

export interface TreeNode {
  credential: ParsedCredential;
  /** As the broker last said, but expired once its time has passed: expiry sends no change. */
  state: CredentialState;
  parent: TreeNode | undefined;
  children: TreeNode[];
  /** For an approval or a grant, the agent or the app that it is for. */
  grantee: TreeNode | undefined;
  /** For a delegate of a grant, the agent that made it. */
  delegator: TreeNode | undefined;
  /** Its most recent sorts of refusal. */
  refusals: LikeRefusals[];
  /** How often it was refused in all, and when last. */
  refused: number;
  lastRefused: number;
  /** An app's live app tokens. They are counted on its card, and get no cards of their own. */
  signIns: number;
  liveBelow: number;
}

/** Whom the tree is drawn for. */
export interface Viewer {
  hasPeople: boolean;
  /** Their node. Undefined for the owner. */
  yourId: string | undefined;
}

export interface Tree extends Viewer {
  nodes: Map<string, TreeNode>;
  roots: TreeNode[];
  asOf: number;
  nextExpiry: number;
  /** A node from before this time may have been refused more often than it says. */
  uncountedUntil: number;
}

export function parseCredential(credential: Credential): ParsedCredential {
  const parse = (time: string | null) => (time ? Date.parse(time) : Infinity);
  const expires = parse(credential.expires_at);
  const ended = Math.min(expires, parse(credential.ended_at));
  const { scope, paused, doubt, storage, granted_to, rules, run } = credential;
  const kind = credential.exact_kind ?? credential.kind;
  // A person's scopes mean something only if they are a member.
  const isUnscoped = kind === "person" && credential.role !== "member";
  const groupKey = [
    kind,
    kind === "app" && credential.id,
    paused,
    !!doubt,
    storage?.user,
    kind === "grant" && granted_to,
    rules && JSON.stringify(rules),
    run && JSON.stringify(run),
    ...scope,
  ].join(" ");
  return {
    ...credential,
    ...(isUnscoped && { scope: [] }),
    kind,
    created: parse(credential.created_at),
    expires,
    ended,
    groupKey,
  };
}

/** A node whose parent has not arrived yet is in `nodes`, but under no root. */
export function buildTree(
  credentials: Iterable<ParsedCredential>,
  refusals: Iterable<NodeRefusals>,
  asOf: number,
  uncountedUntil = -Infinity,
  viewer: Viewer = { hasPeople: false, yourId: undefined },
): Tree {
  const tree: Tree = { nodes: new Map(), roots: [], asOf, nextExpiry: Infinity, uncountedUntil, ...viewer };
  for (const credential of [...credentials].sort((a, b) => a.created - b.created)) {
    const state = credential.state === "live" && credential.expires <= asOf ? "expired" : credential.state;
    if (state === "live") tree.nextExpiry = Math.min(tree.nextExpiry, credential.expires);
    const node = {
      credential,
      state,
      parent: undefined,
      grantee: undefined,
      delegator: undefined,
      children: [],
      refusals: [],
      refused: 0,
      lastRefused: -Infinity,
      signIns: 0,
      liveBelow: 0,
    };
    tree.nodes.set(credential.id, node);
  }
  for (const node of tree.nodes.values()) {
    const { parent_id, granted_to, delegator_id, kind } = node.credential;
    if (granted_to) node.grantee = tree.nodes.get(granted_to);
    if (delegator_id) node.delegator = tree.nodes.get(delegator_id);
    // A member is not shown an admin's grant, but is shown what their own agent delegated from it.
    node.parent = tree.nodes.get(parent_id ?? "") ?? (tree.hasPeople ? node.delegator : undefined);
    if (parent_id === null) tree.roots.push(node);
    else if (kind !== "app_token") node.parent?.children.push(node);
    else if (node.parent && node.state === "live") node.parent.signIns += 1;
  }
  for (const { node_id, sorts, total } of refusals) {
    const holder = tree.nodes.get(node_id);
    const node = holder?.credential.kind === "app_token" ? holder.parent : holder;
    if (!node) continue;
    node.refusals.push(...sorts);
    node.refused += total;
    node.lastRefused = Math.max(node.lastRefused, ...sorts.map((sort) => Date.parse(sort.last_at)));
  }
  for (const root of tree.roots) countLive(root);
  return tree;
}

/** From the top of its chain down to the node itself. */
export function pathFromRoot(node: TreeNode): TreeNode[] {
  return node.parent ? [...pathFromRoot(node.parent), node] : [node];
}

/** The live credentials in and below `nodes`. An app or a person is not itself one. */
export function liveAmong(nodes: TreeNode[]): number {
  const own = (node: TreeNode) => Number(node.state === "live" && !isRegistration(node));
  return nodes.reduce((sum, node) => sum + own(node) + node.liveBelow, 0);
}

/** An app or a person: it has a secret, and no token or lifetime. */
export function isRegistration({ credential: { kind } }: TreeNode): boolean {
  return kind === "app" || kind === "person";
}

/** What the owner and each person made directly. */
export function madeByPeople({ roots }: Tree): TreeNode[] {
  return roots.flatMap((root) => (root.credential.kind === "person" ? root.children : root));
}

export function hasEnded(node: TreeNode): boolean {
  return node.state !== "live" && node.liveBelow === 0;
}

function countLive(node: TreeNode): void {
  if (node.children.length === 0) return;
  for (const child of node.children) countLive(child);
  node.liveBelow = liveAmong(node.children);
}

// What a card, or a row of the outline, says.

import type { Credential, RefusedHost, Rule } from "../../api/types";
import { roleLabel } from "../../text/people";
import { deadline, timeOfDay } from "../../text/time";
import { visible } from "../../text/visible";
import { capitalize, count, formatNumber, times } from "../../text/words";
import { isRegistration, type Tree, type TreeNode } from "../tree";
import { howRevoked } from "./ending";
import { granteeOf } from "./grants";
import type { Item, RefusalGroup } from "./items";
import { confinement } from "./runs";
import { kindLabel, refusalLabel, whyRefused } from "./wording";

export interface CardContent {
  kind: string;
  title: string;
  /** Left out when the time left until `lifetime.until` is shown instead. */
  status?: string;
  lifetime?: { from: number; until: number };
  scopes: string[];
  narrowed: string[];
  /** Those that it added. */
  rules: Rule[];
  notes: string[];
  /** The first hosts that its run refused. */
  hosts?: RefusedHost[];
}

/** How an item stands out. */
export interface Highlights {
  selected: boolean;
  refused: boolean;
  ended: boolean;
  found: boolean;
  /** How many of its credentials the previewed revocation would end. */
  wouldEnd: number;
  /** It would refuse what "Could it…" asks. */
  wouldRefuse: boolean;
  /** How many of its credentials wait for an answer. */
  asking: number;
}

const BLANK = { scopes: [], narrowed: [], rules: [], notes: [] };
const HOSTS_SHOWN = 3;
const LIVE_CONTENT = new WeakMap<Credential, CardContent>();

export function contentOf(item: Item, tree: Tree): CardContent {
  switch (item.type) {
    case "node":
      return cachedContent(item.node, tree);
    case "owner":
      return {
        ...BLANK,
        kind: tree.hasPeople ? "Owner" : "Operator",
        title: ownerTitle(tree),
        status: `${item.live} live`,
        notes: [tree.hasPeople ? "Holds the admin secret" : "Handed over directly"],
      };
    case "fold": {
      const { credential } = item.first;
      const kind = kindLabel(credential.kind);
      const title = count(item.nodes.length, kind.toLowerCase());
      if (item.open) return { ...BLANK, kind, title, status: "fold" };
      const tasks = new Set(item.nodes.map((node) => node.credential.task_id));
      const task =
        tasks.size > 1 ? count(tasks.size, "task") : credential.task_id && `task ${credential.task_id}`;
      const notes = [[`All ${standing(item.first)}`, task].filter(Boolean).join(" · ")];
      notes.push(...notesOnKeys([...new Set(item.nodes.flatMap((node) => node.credential.held_keys ?? []))]));
      if (item.first.state === "revoked") {
        const causes = new Set(item.nodes.map((node) => howRevoked(node.credential, tree)));
        const [cause] = causes;
        if (cause && causes.size === 1) notes.push(capitalize(cause));
      }
      notes.push(...notesOnRun(credential));
      return {
        kind,
        title,
        status: "expand",
        scopes: credential.scope,
        narrowed: credential.narrowed,
        rules: credential.rules ?? [],
        notes,
        hosts: credential.run?.refused_hosts.slice(0, HOSTS_SHOWN),
      };
    }
    case "refusal": {
      const { latest, holders, others } = item;
      const figure = `${formatNumber(item.count)}${item.isPartial ? "+" : ""}`;
      const who = holders.size > 1 ? [`Among ${holdersOf(item)}`] : [];
      return {
        kind: "Attempt",
        title: figure === "1" ? refusalLabel(latest.reason) : `${refusalLabel(latest.reason)} ×${figure}`,
        status: timeOfDay(latest.last_at),
        scopes: latest.scope ?? [],
        narrowed: [],
        rules: [],
        notes: [...who, whyRefused(latest), ...(others > 0 ? [`and ${count(others, "other refusal")}`] : [])],
      };
    }
  }
}

export function ownerTitle({ yourId }: Tree): string {
  return yourId === undefined ? "You" : "The owner";
}

/** A person is labelled by their role. */
export function labelOfNode({ kind, role }: Credential): string {
  return kind === "person" && role ? roleLabel(role) : kindLabel(kind);
}

/** `5 agents`. The holders of one card are of one kind. */
export function holdersOf({ holders }: RefusalGroup): string {
  const [first] = holders.keys();
  return count(holders.size, kindLabel(first?.credential.kind ?? "").toLowerCase());
}

/** Its state, or what is in doubt about a live one. */
export function standing({ credential, state }: TreeNode): string {
  if (state === "deregistered" && credential.kind === "person") return "removed";
  if (state !== "live") return visible(state);
  return credential.doubt ? "unknown" : credential.paused ? "paused" : state;
}

/** What a card's tag says of its credentials, if anything. A stack says of how many. */
export function tagOf({ wouldEnd, wouldRefuse, asking }: Highlights, size: number): string | undefined {
  const share = (amount: number) => (size > 1 ? `${formatNumber(amount)} of ${formatNumber(size)} ` : "");
  if (wouldEnd > 0) return `${share(wouldEnd)}would end`;
  if (wouldRefuse) return "would refuse";
  return asking > 0 ? `${share(asking)}${asking > 1 ? "ask" : "asks"} to edit` : undefined;
}

export function scopeVariant(
  scope: string,
  content: CardContent,
  highlights: Highlights,
): "refused" | "narrowed" | "held" {
  if (highlights.refused) return "refused";
  return content.narrowed.includes(scope) ? "narrowed" : "held";
}

/** An approval is named after its agent, and a storage token after its bucket. Both are titled by kind. */
export function titleOf({ kind, name, storage }: Credential): string {
  return kind === "approval" || name === storage?.bucket ? kindLabel(kind) : name;
}

export function usage({ kind, scope, uses, max_uses }: Credential): string {
  // `uses` counts changes alone.
  if (kind === "edit_token" && scope.length > 0 && scope.every((one) => one.startsWith("read:")))
    return "Only reads";
  if (max_uses !== null) return `${formatNumber(uses)} of ${count(max_uses, "call")} used`;
  return uses === 0 ? "Not used yet" : `Used ${times(uses)}`;
}

/** Cached, since one change leaves thousands of cards as they were. An app's live count rules that out for it. */
function cachedContent(node: TreeNode, tree: Tree): CardContent {
  if (node.state !== "live" || isRegistration(node)) return nodeContent(node, tree);
  const content = LIVE_CONTENT.get(node.credential) ?? nodeContent(node, tree);
  LIVE_CONTENT.set(node.credential, content);
  return content;
}

function nodeContent(node: TreeNode, tree: Tree): CardContent {
  const { credential, state } = node;
  const { scope, narrowed, rules = [] } = credential;
  const content = {
    kind: labelOfNode(credential),
    title: titleOf(credential),
    scopes: scope,
    narrowed,
    rules,
    notes: notesOn(node, tree),
    hosts: credential.run?.refused_hosts.slice(0, HOSTS_SHOWN),
  };
  if (credential.ends_at && state === "live")
    content.notes.push(`Fixed end: ${deadline(credential.ends_at)}`);
  content.notes.push(...notesOnKeys(credential.held_keys ?? []), ...notesOnRun(credential));
  const cause = howRevoked(credential, tree);
  // In place of a note, since a card that grew would move those below it.
  if (cause) content.notes[0] = capitalize(cause);
  if (standing(node) !== "live") return { ...content, status: standing(node) };
  if (isRegistration(node)) return { ...content, status: `${formatNumber(node.liveBelow)} live` };
  if (credential.expires_at === null)
    return { ...content, status: state, notes: [...content.notes, "Expiry unknown"] };
  return { ...content, lifetime: { from: Date.parse(credential.issued_at), until: credential.expires } };
}

function notesOn(node: TreeNode, tree: Tree): string[] {
  const { credential, signIns, delegator } = node;
  switch (credential.kind) {
    case "app":
      return signIns > 0 ? [`Signed in ${times(signIns)}`] : [];
    case "person":
      return [labelOfNode(credential), ...(credential.id === tree.yourId ? ["You"] : [])];
    case "edit_token":
      return [usage(credential)];
    case "approval":
      return [`For ${credential.name}`, usage(credential)];
    case "grant":
      return [`For ${granteeOf(node)}`, usage(credential)];
    case "delegate":
      return [...narrowing(node), ...(delegator ? [`From ${delegator.credential.name}`] : [])];
    case "storage_token":
      return [
        credential.storage?.bucket ? "Under ai/ only" : "Owner, no fence",
        // One that hangs under an app opens that app's buckets.
        ...(isTopmost(node) && credential.storage?.user_name
          ? [`Buckets of ${credential.storage.user_name}`]
          : []),
      ];
    case "launch_token":
      return [...narrowing(node), ...(credential.single_use ? [] : ["Reusable"])];
    case "agent":
      return [...narrowing(node), `Task ${credential.task_id}`];
    case "run_token":
      return ["Counts as its agent"];
    default:
      return narrowing(node);
  }
}

/** Only a person, if anybody, is above it. */
function isTopmost({ parent }: TreeNode): boolean {
  return !parent || parent.credential.kind === "person";
}

function notesOnRun({ run }: Credential): string[] {
  if (!run) return [];
  const refused = run.refused_hosts.length;
  const hosts = run.more_refused ? `over ${refused} hosts` : count(refused, "host");
  return [confinement(run), ...(refused > 0 ? [`Refused ${hosts}`] : [])];
}

function notesOnKeys(keys: string[]): string[] {
  if (keys.length === 0) return [];
  return keys.length === 1
    ? [`Holds the real key ${keys[0]}`, "Revoke won't take it back"]
    : [`Holds ${keys.length} real keys`, "Revoke won't take any back"];
}

function narrowing(node: TreeNode): string[] {
  const { narrowed, dropped, rules } = node.credential;
  if (isTopmost(node)) return [];
  if (narrowed.length > 0 && dropped.length > 0)
    return [`${narrowed.length} narrowed, ${dropped.length} dropped`];
  if (narrowed.length > 0) return [`${count(narrowed.length, "scope")} narrowed`];
  if (dropped.length > 0) return [`${count(dropped.length, "scope")} dropped`];
  return rules?.length ? [] : ["Nothing given up"];
}

// What a card, or a row of the outline, says.

import type { Credential } from "../../api/types";
import { timeOfDay } from "../../text/time";
import { count, figure, times } from "../../text/words";
import type { Node } from "../tree";
import type { Item } from "./items";
import { KINDS, whyRefused } from "./wording";

export interface Face {
  kind: string;
  title: string;
  /** Left out where a countdown to `life.until` stands instead. */
  status?: string;
  life?: { from: number; until: number };
  scopes: string[];
  narrowed: string[];
  notes: string[];
}

/** How an item stands out. */
export interface Marks {
  selected: boolean;
  refused: boolean;
  ended: boolean;
  found: boolean;
  /** How many of its credentials the revocation on offer would end. */
  doomed: number;
  /** One of its credentials waits for an answer. */
  asking: boolean;
}

const BLANK = { scopes: [], narrowed: [], notes: [] };
const LIVE_FACES = new WeakMap<Credential, Face>();

export function faceOf(item: Item): Face {
  switch (item.type) {
    case "node":
      return rememberedFace(item.node);
    case "you":
      return {
        ...BLANK,
        kind: "Operator",
        title: "You",
        status: `${item.live} live`,
        notes: ["Handed over directly"],
      };
    case "fold": {
      const { credential } = item.first;
      const kind = KINDS[credential.kind];
      const title = count(item.nodes.length, kind.toLowerCase());
      if (item.open) return { ...BLANK, kind, title, status: "fold" };
      const tasks = new Set(item.nodes.map((node) => node.credential.task_id));
      const task =
        tasks.size > 1 ? count(tasks.size, "task") : credential.task_id && `task ${credential.task_id}`;
      const notes = [[`All ${item.first.state}`, task].filter(Boolean).join(" · ")];
      return {
        kind,
        title,
        status: "expand",
        scopes: credential.scope,
        narrowed: credential.narrowed,
        notes,
      };
    }
    case "refusal": {
      const { latest, events, others } = item;
      return {
        kind: "Attempt",
        title: events.length > 1 ? `Refused ×${figure(events.length)}` : "Refused",
        status: timeOfDay(latest.timestamp),
        scopes: latest.scope ?? [],
        narrowed: [],
        notes: [whyRefused(latest), ...(others > 0 ? [`and ${count(others, "other refusal")}`] : [])],
      };
    }
  }
}

export function lookOf(scope: string, face: Face, marks: Marks): "refused" | "narrowed" | "held" {
  if (marks.refused) return "refused";
  return face.narrowed.includes(scope) ? "narrowed" : "held";
}

/** Under its agent's name an approval would pass for an agent, and so would a storage token under its bucket's. */
export function titleOf({ kind, name, storage }: Credential): string {
  return kind === "approval" || name === storage?.bucket ? KINDS[kind] : name;
}

export function usage({ uses, max_uses }: Credential): string {
  if (max_uses !== null) return `${figure(uses)} of ${count(max_uses, "call")} used`;
  return uses === 0 ? "Not used yet" : `Used ${times(uses)}`;
}

/** In a crowd, one change leaves thousands of cards as they were. An app's also counts what is below it. */
function rememberedFace(node: Node): Face {
  if (node.state !== "live" || node.credential.kind === "app") return nodeFace(node);
  const face = LIVE_FACES.get(node.credential) ?? nodeFace(node);
  LIVE_FACES.set(node.credential, face);
  return face;
}

function nodeFace(node: Node): Face {
  const { credential, state } = node;
  const { scope, narrowed } = credential;
  const face = {
    kind: KINDS[credential.kind],
    title: titleOf(credential),
    scopes: scope,
    narrowed,
    notes: notesOn(node),
  };
  if (state !== "live") return { ...face, status: state };
  if (credential.kind === "app") return { ...face, status: `${figure(node.liveBelow)} live` };
  if (credential.expires_at === null)
    return { ...face, status: state, notes: [...face.notes, "Expiry unknown"] };
  return { ...face, life: { from: Date.parse(credential.issued_at), until: credential.expires } };
}

function notesOn({ credential, signIns }: Node): string[] {
  switch (credential.kind) {
    case "app":
      return signIns > 0 ? [`Signed in ${times(signIns)}`] : [];
    case "edit_token":
      return [usage(credential)];
    case "approval":
      return [`For ${credential.name}`, usage(credential)];
    case "storage_token":
      return [credential.storage?.bucket ? "Under ai/ only" : "Owner, no fence"];
    case "launch_token":
      return [...narrowing(credential), ...(credential.single_use ? [] : ["Reusable"])];
    case "agent":
      return [...narrowing(credential), `Task ${credential.task_id}`];
    default:
      return narrowing(credential);
  }
}

function narrowing({ parent_id, narrowed, dropped }: Credential): string[] {
  if (parent_id === null) return [];
  if (narrowed.length > 0 && dropped.length > 0)
    return [`${narrowed.length} narrowed, ${dropped.length} dropped`];
  if (narrowed.length > 0) return [`${count(narrowed.length, "scope")} narrowed`];
  return [dropped.length > 0 ? `${count(dropped.length, "scope")} dropped` : "Nothing given up"];
}

// Words for what ended a credential, and for what a revocation would end.

import type { Credential, EndedBy, EventType, PreviewGroup } from "../../api/types";
import { eventLabel } from "../../text/events";
import { lookUp } from "../../text/labels";
import { actorName, isPerson, OWNER } from "../../text/people";
import { count } from "../../text/words";
import type { Tree, TreeNode } from "../tree";
import { kindLabel } from "./wording";

/** Each completes "by an admin, who …". */
const CHANGES: Partial<Record<EventType, string>> = {
  app_updated: "lowered the ceiling",
  app_deregistered: "deregistered its app",
  app_secret_rotated: "replaced its app's secret",
  gate_saved: "changed the gate",
  gate_removed: "removed the gate",
  signing_key_rotated: "replaced the signing key",
  person_updated: "changed what its person may do",
  person_removed: "removed its person",
};

const CAUSES: Partial<Record<EventType, string>> = {
  backup_restored: "when a backup was restored",
  approval_lapsed: "when its request was closed",
};

/** Completes "Revoked …". Undefined if the broker does not say. */
export function howRevoked(credential: Credential, tree: Tree): string | undefined {
  const cause = credential.ended_by;
  if (!cause) return undefined;
  const nameOf = (id: string | null) => tree.nodes.get(id ?? "")?.credential.name;
  const named = nameOf(cause.node_id) ?? "another credential";
  if (cause.event_type === "token_released") return `when ${named} released its token`;
  const change = lookUp(CHANGES, cause.event_type);
  if (change) return `by ${actorName(cause.actor, tree.hasPeople)}, who ${change}`;
  if (cause.event_type !== "token_revoked")
    return lookUp(CAUSES, cause.event_type) ?? `by the event “${eventLabel(cause.event_type)}”`;
  const app = nameOf(cause.actor);
  const who =
    cause.actor && (cause.actor === OWNER || (!app && isPerson(cause.actor)))
      ? actorName(cause.actor, tree.hasPeople)
      : app
        ? `the app ${app}`
        : "an app";
  return cause.node_id === credential.id ? `by ${who}` : `by ${who}, with ${extent(cause, named)}`;
}

function extent({ level, target }: EndedBy, named: string): string {
  if (level === "task") return `the task ${target}`;
  if (level === "chain") return `all that ${named} delegated`;
  if (level === "app") return `all under ${named}`;
  return level === "all" ? "everything" : named;
}

/** What ended it and who, as a sentence. Undefined while it is live, or in a state that this page does not know. */
export function whatEnded({ credential, state }: TreeNode, tree: Tree): string | undefined {
  switch (state) {
    case "revoked":
      return `Revoked ${howRevoked(credential, tree) ?? "by a change that this broker does not name"}`;
    case "expired":
      return "Its time ran out";
    case "released":
      return "Its holder released it";
    case "deregistered":
      if (credential.kind === "person") return "An admin removed them";
      return tree.hasPeople ? "It was deregistered" : "An admin deregistered it";
    case "spent":
      return credential.kind === "launch_token" ? "An agent registered with it" : "Its one call was made";
    default:
      return undefined;
  }
}

/** A line for each app, such as `reports: 2 agents, 1 delegate held in billing`. `first` leads the list. */
export function groupsByApp(groups: PreviewGroup[], first?: string): { app: string; counts: string }[] {
  const apps = [...new Set(groups.map((group) => group.app))];
  apps.sort((a, b) => Number(b === first) - Number(a === first));
  const describe = ({ kind, held_in, count: amount }: PreviewGroup) =>
    `${count(amount, kindLabel(kind).toLowerCase())}${held_in === null ? "" : ` held in ${held_in}`}`;
  return apps.map((app) => ({
    app: app ?? "Under no app",
    counts: groups
      .filter((group) => group.app === app)
      .map(describe)
      .join(", "),
  }));
}

/** The apps besides `own` that would lose a credential, from their chains or from their agents' hands. */
export function otherApps(groups: PreviewGroup[], own: string | undefined): string[] {
  const apps = groups.flatMap(({ app, held_in }) => [app ?? [], held_in ?? []].flat());
  return [...new Set(apps)].filter((app) => app !== own);
}

// Which screen is shown, and the links from one screen to another.

import { lineage } from "../api/commands";
import type { Credential } from "../api/types";
import type { ScreenName } from "./access";
import { activityView } from "./activity.svelte";
import { broker } from "./broker.svelte";
import { type CallSubject, callsView } from "./calls/view.svelte";
import { titleOf } from "./chain/content";
import { view } from "./chain/view.svelte";

export const navigation = $state<{ screen: ScreenName }>({ screen: "chain" });

export function showInChain(id: string): void {
  const node = broker.tree.nodes.get(id);
  navigation.screen = "chain";
  view.search = "";
  // An app token has no card, so its app is selected.
  view.selectedId = node?.credential.kind === "app_token" ? node.parent?.credential.id : id;
  view.jumped = true;
}

/** For a credential that may have ended long ago, and so not be in the window's tree. */
export async function fetchAndShowInChain(id: string): Promise<void> {
  if (!broker.tree.nodes.has(id)) broker.addEnded(await lineage(id));
  showInChain(id);
}

export function showActivity(credential: Credential): void {
  const { kind, id, agent_id, name } = credential;
  activityView.clear();
  if (kind === "app") activityView.appId = id;
  else if (kind === "person")
    activityView.subject = { field: "person_id", id, label: `what hangs under ${name}` };
  else if (agent_id && (kind === "agent" || kind === "edit_token")) activityView.onlyAgent(agent_id, name);
  else activityView.subject = { field: "node_id", id, label: titleOf(credential) };
  navigation.screen = "activity";
}

export function showActivityBy(actor: string): void {
  activityView.clear();
  activityView.actor = actor;
  navigation.screen = "activity";
}

export function showCalls(subject: CallSubject): void {
  callsView.narrowTo(subject);
  navigation.screen = "calls";
}

export function showCall(id: string): void {
  callsView.callId = id;
  navigation.screen = "calls";
}

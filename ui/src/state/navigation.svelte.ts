import { lineage } from "../api/commands";
import { view } from "./chain/view.svelte";
import { mirror } from "./mirror.svelte";
import { type Subject, trail } from "./trail.svelte";

type Screen = "chain" | "requests" | "gates" | "storage" | "apps" | "activity" | "inspect" | "settings";

export const navigation = $state<{ screen: Screen }>({ screen: "chain" });

export function showInChain(id: string): void {
  const node = mirror.tree.nodes.get(id);
  navigation.screen = "chain";
  view.search = "";
  // An app's sign-in is told on the app's card.
  view.selectedId = node?.credential.kind === "app_token" ? node.parent?.credential.id : id;
  view.jumped = true;
}

/** For a credential that may have ended long ago, and so not be in the window's tree. */
export async function fetchAndShowInChain(id: string): Promise<void> {
  if (!mirror.tree.nodes.has(id)) mirror.adopt(await lineage(id));
  showInChain(id);
}

export function showActivity(subject: Subject): void {
  trail.narrowTo(subject);
  navigation.screen = "activity";
}

import { follow } from "../api/commands";
import { goToBroker, savedRemotes } from "../api/settings";
import type { SavedRemote } from "../api/types";
import { mirror } from "./mirror.svelte";
import { navigation } from "./navigation.svelte";
import { place } from "./place.svelte";

export const THIS_COMPUTER = "This computer";
const LANDINGS = ["chain", "requests", "apps", "settings"] as const;
type Landing = (typeof LANDINGS)[number];

export const remotes = $state({ saved: [] as SavedRemote[] });

export async function loadRemotes(): Promise<void> {
  remotes.saved = await savedRemotes();
}

/** To a saved broker, or with `null` to this computer's. */
export async function goTo(remote: string | null, screen: Landing = "chain"): Promise<void> {
  // From here on a click would reach the other broker.
  document.body.inert = true;
  try {
    await goToBroker(remote);
  } finally {
    location.hash = new URLSearchParams(remote === null ? { screen } : { screen, remote }).toString();
    location.reload();
  }
}

/** Takes up what `goTo` left in the address. Rust then says where the window really is. */
export function land(): void {
  const left = new URLSearchParams(location.hash.slice(1));
  navigation.screen = LANDINGS.find((screen) => screen === left.get("screen")) ?? "chain";
  place.remote = left.get("remote");
}

export function followBroker(): Promise<null> {
  return follow((update) => mirror.apply(update));
}

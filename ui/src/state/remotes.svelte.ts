// The saved remote brokers, and switching between brokers.

import { Channel } from "@tauri-apps/api/core";
import { follow, goToBroker, savedRemotes } from "../api/commands";
import type { SavedRemote } from "../api/types";
import { broker } from "./broker.svelte";
import { connection } from "./connection.svelte";
import { navigation } from "./navigation.svelte";

export const THIS_COMPUTER = "This computer";
const START_SCREENS = ["chain", "requests", "keys", "apps", "settings"] as const;
type StartScreen = (typeof START_SCREENS)[number];

export const remotes = $state({ saved: [] as SavedRemote[] });

export async function loadRemotes(): Promise<void> {
  remotes.saved = await savedRemotes();
}

/** Switches to a saved broker, or with `null` to this computer's, and reloads the page. */
export async function switchBroker(remote: string | null, screen: StartScreen = "chain"): Promise<void> {
  // Block input: until the reload, a click on the old page would act on the new broker.
  document.body.inert = true;
  try {
    await goToBroker(remote);
  } finally {
    location.hash = new URLSearchParams(remote === null ? { screen } : { screen, remote }).toString();
    location.reload();
  }
}

/** Reads the screen and broker that `switchBroker` put in the URL. Rust confirms the broker at start-up. */
export function restoreLocation(): void {
  const left = new URLSearchParams(location.hash.slice(1));
  navigation.screen = START_SCREENS.find((screen) => screen === left.get("screen")) ?? "chain";
  connection.remote = left.get("remote");
}

export function followBroker(): Promise<null> {
  return follow(new Channel((update) => broker.apply(update)));
}

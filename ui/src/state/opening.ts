// Lets another screen open a dialog that lives on the Gates screen.

import type { McpClient } from "../api/types";
import type { GateOffer } from "./chain/runs";
import { navigation } from "./navigation.svelte";

type GatesDialog = { action: "import"; client: McpClient } | { action: "add"; offer: GateOffer };

let requested: GatesDialog | undefined;

export function openInGates(dialog: GatesDialog): void {
  requested = dialog;
  navigation.screen = "gates";
}

/** The dialog that was asked for. It is given once. */
export function takeRequestedDialog(): GatesDialog | undefined {
  const dialog = requested;
  requested = undefined;
  return dialog;
}

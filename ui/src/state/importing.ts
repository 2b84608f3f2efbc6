// Lets another screen open Import, which lives on the Gates screen.

import type { McpClient } from "../api/types";
import { navigation } from "./navigation.svelte";

let requested: McpClient | undefined;

export function showImport(client: McpClient): void {
  requested = client;
  navigation.screen = "gates";
}

/** The client that Import was asked to open on. It is given once. */
export function takeImportRequest(): McpClient | undefined {
  const client = requested;
  requested = undefined;
  return client;
}

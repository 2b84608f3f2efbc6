// How the health of storage is labelled.

import type { StorageHealth, StorageStatus } from "../../api/types";
import type { BadgeProps } from "../../components/Badge.svelte";

export const HEALTH: Record<StorageHealth["state"], BadgeProps> = {
  unknown: { tone: "plain", text: "Checking" },
  healthy: { tone: "good", text: "Working" },
  failing: { tone: "bad", text: "Failing" },
};

export function isStorageFailing({ gateway, health, deny_list, connection_list }: StorageStatus): boolean {
  const parts = [health, deny_list?.health, connection_list?.health];
  return gateway.state === "not_listening" || parts.some((part) => part?.state === "failing");
}

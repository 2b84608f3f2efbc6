// Says whose buckets a storage token opens.

import type { App, Credential } from "../api/types";

type Named = Pick<App, "app_id" | "name">;

/** Such as "User alice" or "Agents of reports". An older broker gives only a hash, and the app that a token is under. */
export function whoseBuckets(
  { storage, app_id }: Pick<Credential, "storage" | "app_id">,
  apps: Named[],
): string {
  const name = storage?.user_name ?? app_id;
  const app = apps.find((app) => app.app_id === name);
  if (app) return `Agents of ${app.name}`;
  return `User ${name ?? `${storage?.user.slice(0, 12)}…`}`;
}

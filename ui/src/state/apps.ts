// Apps in drop-down lists.

import type { App } from "../api/types";
import { visible } from "../text/visible";
import { broker } from "./broker.svelte";

/** Two people's apps can have one name, so another's says whose it is. */
export function appLabel({ name, person, person_id }: App): string {
  if (person_id === broker.you?.id) return visible(name);
  return visible(`${name}, of ${person_id ? (person ?? "a removed person") : "the owner"}`);
}

/** For a drop-down list. Events and calls outlast their apps, so `chosen` is in it even if the broker has forgotten it. */
export function appOptions(chosen: string): { value: string; label: string }[] {
  const options = [
    { value: "", label: "Any" },
    ...broker.apps.map((app) => ({ value: app.app_id, label: appLabel(app) })),
    ...broker.formerApps.map((app) => ({ value: app.app_id, label: `${appLabel(app)} (deregistered)` })),
  ];
  return options.some(({ value }) => value === chosen)
    ? options
    : [...options, { value: chosen, label: visible(chosen) }];
}

// The apps that a list of the past can be filtered by.

import { visible } from "../text/visible";
import { broker } from "./broker.svelte";

/** For a drop-down list. Events and calls outlast their apps, so `chosen` is in it even if the broker has forgotten it. */
export function appOptions(chosen: string): { value: string; label: string }[] {
  const options = [
    { value: "", label: "Any" },
    ...broker.apps.map((app) => ({ value: app.app_id, label: visible(app.name) })),
    ...broker.formerApps.map((app) => ({ value: app.app_id, label: `${visible(app.name)} (deregistered)` })),
  ];
  return options.some(({ value }) => value === chosen)
    ? options
    : [...options, { value: chosen, label: visible(chosen) }];
}

// Looks up how to show a value from the broker. A newer broker can send values that this page has never heard of.

import { visible } from "./visible";

/** `undefined` for an unknown value, even one such as "constructor". */
export function lookUp<T>(table: Readonly<Record<string, T>>, value: string): T | undefined {
  return Object.hasOwn(table, value) ? table[value] : undefined;
}

/** The label for a value, or the value itself if the table has none. */
export function labelOf(labels: Readonly<Record<string, string>>, value: string): string {
  return lookUp(labels, value) ?? visible(value);
}

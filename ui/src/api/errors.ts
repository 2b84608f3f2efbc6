// Reads what a failed command throws.

import type { CommandError } from "./types";

/** Lanyard's commands reject with a `CommandError`; Tauri itself rejects with a string. */
export function asCommandError(thrown: unknown): CommandError {
  const isOurs = typeof thrown === "object" && thrown !== null && "field" in thrown;
  return isOurs ? (thrown as CommandError) : { field: null, message: String(thrown), is_unanswered: false };
}

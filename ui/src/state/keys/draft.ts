// Turns what is typed in a key's forms into what Rust is sent.

import type { SecretCommand, SecretForm, StoredSecret } from "../../api/types";
import { joinCommand, splitCommand } from "../../text/command";
import { list } from "../../text/words";
import { fieldError } from "../mutation.svelte";

export interface CommandDraft {
  line: string;
  refreshSeconds: number;
  inherit: string;
}

/** A new value or command. */
export interface KeyDraft {
  source: "value" | "command";
  value: string;
  command: CommandDraft;
  expires: string;
  note: string;
  releasable: boolean;
  tryFirst: boolean;
  eraseOld: boolean;
}

/** What can change while the value stays. */
export interface DetailsDraft {
  expires: string;
  note: string;
  releasable: boolean;
  eraseOld: boolean;
}

/** The expiry starts empty, since it belongs to the value that is being replaced. */
export function keyDraftOf(stored: StoredSecret | undefined): KeyDraft {
  const { words = [], refresh_seconds = 3600, inherit = [] } = stored?.command ?? {};
  return {
    source: stored?.command ? "command" : "value",
    value: "",
    command: { line: joinCommand(words), refreshSeconds: refresh_seconds, inherit: inherit.join(" ") },
    expires: "",
    note: stored?.note ?? "",
    releasable: stored?.releasable ?? false,
    tryFirst: true,
    eraseOld: false,
  };
}

/** What is at its default is left out, so an older broker is sent nothing new. */
export function toSecretForm(draft: KeyDraft, stored: StoredSecret | undefined, canTry: boolean): SecretForm {
  if (draft.source === "value" && !draft.value.trim()) throw fieldError("value", "Type or paste the key.");
  return {
    ...(draft.source === "value" ? { value: draft.value.trim() } : { command: commandOf(draft.command) }),
    ...(draft.expires.trim() && { expires_at: parseDay(draft.expires) }),
    ...changedNote(draft.note, stored),
    ...(draft.releasable && { releasable: true }),
    ...(draft.eraseOld && { keep_previous: false }),
    ...(canTry && draft.tryFirst && { probe: true }),
  };
}

export function detailsDraftOf({ expires_at, note, releasable }: StoredSecret): DetailsDraft {
  return { expires: typedDay(expires_at), note: note ?? "", releasable, eraseOld: false };
}

/** Only what was changed, so that a JWT's expiry keeps its time of day. */
export function toDetailsForm(draft: DetailsDraft, stored: StoredSecret): SecretForm {
  const expires = draft.expires.trim();
  return {
    ...(expires !== typedDay(stored.expires_at) &&
      (expires ? { expires_at: parseDay(expires) } : { clear_expiry: true })),
    ...changedNote(draft.note, stored),
    ...(stored.releasable && !draft.releasable && { releasable: false }),
    ...(draft.eraseOld && { keep_previous: false }),
  };
}

function changedNote(note: string, stored: StoredSecret | undefined): SecretForm {
  return note.trim() === (stored?.note ?? "") ? {} : { note: note.trim() };
}

function commandOf({ line, refreshSeconds, inherit }: CommandDraft): SecretCommand {
  const words = splitCommand(line);
  if (!words) throw fieldError("command", "A quote is opened and never closed.");
  if (words.length === 0) throw fieldError("command", "Give the command that prints the key.");
  if (/^\w+=/.test(words[0] ?? "") || words.some((word) => /^(~($|\/)|(\||&&|;)$)/.test(word)))
    throw fieldError(
      "command",
      "No shell reads this, so NAME=value, ~, | and && mean nothing. Use a script.",
    );
  return { words, refresh_seconds: refreshSeconds, inherit: list(inherit) };
}

/** The start of that day here, so that the warning is never late. */
function parseDay(text: string): string {
  const time = new Date(`${text.trim()}T00:00:00`);
  if (Number.isNaN(time.getTime()) || typedDay(time.toISOString()) !== text.trim())
    throw fieldError("value:expires", "Give a day, such as 2030-12-31.");
  return time.toISOString();
}

function typedDay(time: string | null): string {
  if (!time) return "";
  const date = new Date(time);
  const parts = [date.getFullYear(), date.getMonth() + 1, date.getDate()];
  return parts.map((part) => String(part).padStart(2, "0")).join("-");
}

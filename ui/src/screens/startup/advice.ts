// The title, the advice and the remedy for each kind of start-up error.

import type { StartupErrorKind } from "../../api/types";

export interface Advice {
  title: string;
  /** Beyond what the broker's own message says. */
  next: string;
  /** `restart`: the cause is in how this process was started, so trying again cannot help. */
  remedy: "retry" | "restart" | "choose" | "enter";
  /** A backup is a way out. */
  restorable?: true;
}

const UNLOCK = {
  title: "Enter your passphrase",
  next: "The keys in this data folder are encrypted with a passphrase.",
  remedy: "enter",
  restorable: true,
} as const;

export const ADVICE: Record<StartupErrorKind, Advice> = {
  bad_setting: {
    title: "A setting is wrong",
    next: "Correct it, then close this window and start Lanyard again.",
    remedy: "restart",
  },
  port_taken: {
    title: "Lanyard's port is taken",
    next: "If another Lanyard is running, use that one, or quit it and try again.",
    remedy: "retry",
  },
  folder_in_use: {
    title: "Lanyard is already running",
    next: "Look for its window, or for “lanyard serve” in a terminal. Quit that one to use this one.",
    remedy: "retry",
  },
  newer_data: {
    title: "This data is from a newer Lanyard",
    next: "Nothing was changed. Install the newer version to open it.",
    remedy: "restart",
  },
  damaged: {
    title: "Lanyard's data is damaged",
    next: "Nothing was changed. Restore a backup, or move the folder away to start afresh.",
    remedy: "retry",
    restorable: true,
  },
  keyring_unavailable: {
    title: "The system keyring is not running",
    next: "This data folder's key is in it. Start the keyring, then try again.",
    remedy: "retry",
  },
  keyring_locked: {
    title: "The system keyring is locked",
    next: "Nothing was changed. Try again, and unlock the keyring when it asks.",
    remedy: "retry",
    restorable: true,
  },
  keyring_silent: {
    title: "The system keyring is not answering",
    next: "It may be waiting for a password behind another window. Answer it, then try again.",
    remedy: "retry",
  },
  key_missing: {
    title: "Lanyard's key was not found in the keyring",
    next: "Nothing was changed. If your keyring is a password manager, such as KeePassXC, open and unlock its database first.",
    remedy: "retry",
    restorable: true,
  },
  no_keyring: {
    title: "Choose a passphrase",
    next: "No system keyring was found, so a passphrase will encrypt Lanyard's keys. You will enter it at every start, and it cannot be recovered.",
    remedy: "choose",
    restorable: true,
  },
  passphrase_needed: UNLOCK,
  wrong_passphrase: UNLOCK,
  unreachable: {
    title: "Broker unreachable",
    next: "Check that it is running, and that this computer can reach it. Your own broker runs on.",
    remedy: "retry",
  },
  certificate_refused: {
    title: "The broker's certificate is not trusted",
    next: "The admin secret was not sent. If its CA has changed, get the new one from whoever runs it.",
    remedy: "retry",
  },
  client_certificate_refused: {
    title: "The broker needs a client certificate that it accepts",
    next: "Yours may have expired, or its files may have moved. Edit this broker to give one.",
    remedy: "retry",
  },
  secret_refused: {
    title: "You are signed out",
    next: "Your secret no longer works. It may have been replaced, or you may have been removed. If you have a new one, edit this broker.",
    remedy: "retry",
  },
  other: { title: "Lanyard could not start", next: "Mend the cause, then try again.", remedy: "retry" },
};

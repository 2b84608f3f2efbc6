// What the page can ask of Rust about brokers and their upkeep. A secret goes in, and never comes back.

import { invoke } from "@tauri-apps/api/core";
import type { BackupContents, Desk, HeldSecret, RemoteForm, RotatedKey, SavedRemote, Startup } from "./types";

export const startup = () => invoke<Startup>("startup");
export const startAgain = (passphrase: string | null) => invoke<Startup>("start_again", { passphrase });
export const goToBroker = (remote: string | null) => invoke<null>("go_to_broker", { remote });

export const savedRemotes = () => invoke<SavedRemote[]>("saved_remotes");
export const saveRemote = (form: RemoteForm) => invoke<string>("save_remote", { form });
export const removeRemote = (name: string) => invoke<null>("remove_remote", { name });

export const makeAdminSecret = () => invoke<HeldSecret>("make_admin_secret");
export const rotateSigningKey = (endTokens: boolean) =>
  invoke<RotatedKey>("rotate_signing_key", { endTokens });
export const changePassphrase = (current: string, next: string) =>
  invoke<null>("change_passphrase", { current, new: next });

export const suggestBackupFile = () => invoke<string>("suggest_backup_file");
export const browseForBackup = (like: string | null) =>
  invoke<string | null>("browse_for_backup", { new: like });
export const backUp = (file: string, passphrase: string) => invoke<number>("back_up", { file, passphrase });
export const examineBackup = (file: string, passphrase: string) =>
  invoke<BackupContents>("examine_backup", { file, passphrase });
export const restoreBackup = (file: string, passphrase: string) =>
  invoke<BackupContents>("restore_backup", { file, passphrase });

export const desk = () => invoke<Desk>("desk");
export const startAtLogin = (on: boolean) => invoke<null>("start_at_login", { on });

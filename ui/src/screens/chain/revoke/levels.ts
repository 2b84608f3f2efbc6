// The revocation levels that apply to each kind of credential.

import type { Credential, Level } from "../../../api/types";

export interface LevelOption {
  level: Level;
  target: string;
  label: string;
  /** Completes the sentence "Ends 3 credentials: …". */
  description: string;
}

/** The levels at which a credential can be revoked, narrowest first. */
export function levelsFor({ kind, id, agent_id, task_id }: Credential, seesOthers = true): LevelOption[] {
  if (kind === "app") {
    return [
      { level: "app", target: id, label: "App", description: "all under this app, which stays registered" },
    ];
  }
  if (kind === "approval") {
    return [
      {
        level: "token",
        target: id,
        label: "Token",
        description: "this approval, so the agent must ask again",
      },
    ];
  }
  if (kind === "grant") {
    return [
      { level: "token", target: id, label: "Token", description: "this grant and all delegated from it" },
    ];
  }
  if (kind === "run_token") {
    const description = "this one token of the run. To end all of the run, revoke its agent";
    return [{ level: "token", target: id, label: "Token", description }];
  }
  const options: LevelOption[] = [
    { level: "token", target: id, label: "Token", description: "this token and all below it" },
  ];
  if (kind === "edit_token" || kind === "storage_token") return options;
  if (agent_id) {
    const description = "this agent's own token, all delegated to it, and all below them";
    options.push({ level: "agent", target: agent_id, label: "Agent", description });
  }
  if (task_id) {
    const description = seesOthers
      ? "all under this task, which no agent can then join"
      : "all of yours under this task, which no agent of yours can then join";
    options.push({ level: "task", target: task_id, label: "Task", description });
  }
  if (agent_id && kind === "agent") {
    const description = "all that this agent delegated, but not its own token";
    options.push({ level: "chain", target: agent_id, label: "Chain", description });
  }
  return options;
}

export function defaultLevel({ kind }: Credential): Level {
  return kind === "agent" || kind === "app" ? kind : "token";
}

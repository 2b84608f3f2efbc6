import type { Credential, Level } from "../../../api/types";

export interface Offer {
  level: Level;
  target: string;
  label: string;
  /** Completes "Ends 3 credentials: …". */
  reach: string;
}

/** The levels at which a credential can be revoked, narrowest first. */
export function offersFor({ kind, id, agent_id, task_id }: Credential): Offer[] {
  if (kind === "app") {
    return [{ level: "app", target: id, label: "App", reach: "all under this app, which stays registered" }];
  }
  if (kind === "approval") {
    return [
      { level: "token", target: id, label: "Token", reach: "this approval, so the agent must ask again" },
    ];
  }
  const offers: Offer[] = [
    { level: "token", target: id, label: "Token", reach: "this token and all below it" },
  ];
  if (kind === "edit_token" || kind === "storage_token") return offers;
  if (agent_id) {
    const reach = "this agent's own token, all delegated to it, and all below them";
    offers.push({ level: "agent", target: agent_id, label: "Agent", reach });
  }
  if (task_id) {
    const reach = "all under this task, which no agent can then join";
    offers.push({ level: "task", target: task_id, label: "Task", reach });
  }
  if (agent_id && kind === "agent") {
    const reach = "all that this agent delegated, but not its own token";
    offers.push({ level: "chain", target: agent_id, label: "Chain", reach });
  }
  return offers;
}

export function defaultLevel({ kind }: Credential): Level {
  return kind === "agent" || kind === "app" ? kind : "token";
}

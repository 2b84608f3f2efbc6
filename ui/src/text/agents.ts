// Tells apart agents that have one name.

const SHORT_ID_LENGTH = 6;

/** An agent's id ends in the id of its own node. Undefined for any other subject, such as an outside token's. */
export function nodeOfAgent(agentId: string | null | undefined): string | undefined {
  return agentId?.startsWith("spiffe://") ? agentId.split("/").at(-1) : undefined;
}

/** The start of its node's id, which search and Activity's agent filter both take. */
export function shortId(agentId: string | null | undefined): string | undefined {
  return nodeOfAgent(agentId)?.slice(0, SHORT_ID_LENGTH);
}

/** `worker 3fa91c`. An AgentWrit agent's name already ends so. */
export function withShortId(name: string, agentId: string | null | undefined): string {
  const id = shortId(agentId);
  return id && !name.endsWith(id) ? `${name} ${id}`.trim() : name;
}

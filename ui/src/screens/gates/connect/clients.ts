// What the page says of the MCP clients on this computer, and of the servers that could be imported from them.

import type { ClientStatus, FoundServer, ImportChoice } from "../../../api/types";

/** Why the client cannot use its entry for `gate`. Undefined if nothing is known to be wrong. */
export function connectionFault(client: ClientStatus, gate: string): string | undefined {
  if (client.fault) return `${client.name} cannot load its config: ${client.fault}.`;
  if (client.outdated)
    return `The entry in ${client.name} points at another program, data folder or broker, or has an old certificate.`;
  if (client.locked_out.includes(gate))
    return `${client.name} will be refused when it next starts: its app has a new secret, is gone, or may not read here.`;
  return undefined;
}

/** The client that Connect opens on: one that needs connecting, if any does. */
export function firstToConnect(clients: ClientStatus[], gate: string): ClientStatus | undefined {
  const needsIt = (client: ClientStatus) => !client.gates.includes(gate) || !!connectionFault(client, gate);
  const found = clients.filter((client) => client.found);
  return found.find(needsIt) ?? found[0] ?? clients[0];
}

/** What was typed for each server's missing values, by the server's name and then the value's. */
export type TypedValues = Map<string, Map<string, string>>;

/** The server with its typed values. Undefined if it cannot be imported, or not without more of them. */
export function choiceOf(server: FoundServer, typed: TypedValues): ImportChoice | undefined {
  const answers = server.missing.map(({ name }) => [name, typed.get(server.name)?.get(name) ?? ""] as const);
  const given = answers.filter(([, value]) => value.trim());
  if (server.obstacle || (given.length < answers.length && !server.can_wait)) return undefined;
  return { server: server.name, gate: null, values: Object.fromEntries(given) };
}

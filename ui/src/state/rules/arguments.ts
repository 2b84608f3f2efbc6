// The arguments to offer for a rule or a question. Any other name can still be typed.

import type { GateStatus, GateTool, Protocol } from "../../api/types";
import { lookUp } from "../../text/labels";
import { entries, type RuleDraft } from "./draft";

export interface OfferedArgument {
  name: string;
  /** What it holds, and which tools have it. */
  hint: string;
}

const ROUTE = { name: "route", hint: "The method, a space and the path" };
const OF_PROTOCOL: Record<Protocol, OfferedArgument[]> = {
  http: [],
  git: [
    { name: "repository", hint: "Such as team/app" },
    { name: "refs", hint: "What a push creates, moves or deletes" },
    { name: "deletes", hint: "What a push deletes" },
    { name: "options", hint: "A push's options" },
  ],
  graphql: [
    { name: "fields", hint: "The top-level fields" },
    { name: "variables", hint: "Add a dot and a variable's name" },
  ],
};
const BLANKS: Record<string, unknown> = { number: 0, integer: 0, boolean: false, object: {} };

export function httpArguments(gate: GateStatus): OfferedArgument[] {
  return [ROUTE, ...(lookUp(OF_PROTOCOL, gate.speaks ?? "http") ?? [])];
}

/** The tools of the sort of call that a form has chosen. */
export function toolsOfSort(tools: GateTool[], calls: RuleDraft["calls"]): GateTool[] {
  return tools.filter((tool) => !calls || tool.read_only === (calls === "read"));
}

/** Those of the tools that the form names, or else of all. The commonest come first. */
export function toolArguments(tools: GateTool[], named: string): OfferedArgument[] {
  const chosen = tools.filter((tool) => entries(named).includes(tool.name));
  const found = new Map<string, { type: string; tools: string[] }>();
  for (const tool of chosen.length > 0 ? chosen : tools) {
    for (const { name, type, is_list } of tool.arguments ?? []) {
      const known = found.get(name) ?? { type: `${type ?? "any value"}${is_list ? " list" : ""}`, tools: [] };
      known.tools.push(tool.name);
      found.set(name, known);
    }
  }
  return [...found]
    .sort(([, a], [, b]) => b.tools.length - a.tools.length)
    .map(([name, { type, tools }]) => ({ name, hint: `${type}, in ${tools.join(", ")}` }));
}

/** JSON to fill in, with each argument that the tool needs. */
export function blankCall(tool: GateTool): string {
  const needed = (tool.arguments ?? []).filter(({ name, required }) => required && !name.includes("."));
  const members = needed.map(({ name, type, is_list }) => {
    const blank = lookUp(BLANKS, type ?? "") ?? "";
    return `${JSON.stringify(name)}: ${JSON.stringify(is_list ? [blank] : blank)}`;
  });
  return `{${members.join(", ")}}`;
}

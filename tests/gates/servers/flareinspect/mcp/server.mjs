// Stands in for FlareInspect's MCP server: its nine tool names, and its own edit rule, read from its environment.
// It appends each call that would have reached Cloudflare to calls.jsonl in its working folder.

import { appendFileSync } from "node:fs";
import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";

const withToken = { type: "object", properties: { token: { type: "string" } }, required: ["token"] };
const withoutToken = { type: "object", properties: {} };
const mutating = ["flareinspect_apply_remediation", "flareinspect_rollback"];
const schemas = {
  flareinspect_assess: withToken,
  flareinspect_list_findings: withoutToken,
  flareinspect_get_attack_paths: withoutToken,
  flareinspect_list_assessments: withoutToken,
  flareinspect_get_assessment: withoutToken,
  flareinspect_get_report: withoutToken,
  flareinspect_plan_remediation: withToken,
  flareinspect_apply_remediation: withToken,
  flareinspect_rollback: withToken,
};

function mayEdit(token) {
  const { FLAREINSPECT_ALLOW_REMEDIATION, FLAREINSPECT_EDIT_SCOPE } = process.env;
  return FLAREINSPECT_ALLOW_REMEDIATION === "true" && Boolean(token) && token === FLAREINSPECT_EDIT_SCOPE;
}

const server = new Server({ name: "flareinspect", version: "1.0.0" }, { capabilities: { tools: {} } });

server.setRequestHandler(ListToolsRequestSchema, () => ({
  tools: Object.entries(schemas).map(([name, inputSchema]) => ({ name, inputSchema })),
}));

server.setRequestHandler(CallToolRequestSchema, ({ params: { name, arguments: { token = null } = {} } }) => {
  if (mutating.includes(name) && !mayEdit(token)) {
    return { isError: true, content: [{ type: "text", text: "FlareInspect's own rule refused this" }] };
  }
  appendFileSync("calls.jsonl", `${JSON.stringify([name, token])}\n`);
  return { content: [{ type: "text", text: `Ran with ${token}` }] };
});

await server.connect(new StdioServerTransport());

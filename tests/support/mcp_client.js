// The official TypeScript SDK's client, driven by mcp_clients.py: one JSON order a line in, one report a line out.

import { createInterface } from "node:readline";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const client = new Client({ name: "lanyard-tests", version: "1.0.0" });
const running = new Map();

const methods = {
  connect,
  "tools/list": (params, options) => client.listTools(params, options),
  "tools/call": (params, options) => client.callTool(params, undefined, options),
  "resources/list": (params, options) => client.listResources(params, options),
  "resources/templates/list": (params, options) => client.listResourceTemplates(params, options),
  "resources/read": (params, options) => client.readResource(params, options),
  "prompts/list": (params, options) => client.listPrompts(params, options),
  "prompts/get": (params, options) => client.getPrompt(params, options),
};

async function connect({ url, headers, ...stdio }) {
  const transport = url
    ? new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } })
    : new StdioClientTransport(stdio);
  // The SDK tells the agreed version to the transport alone.
  let protocolVersion;
  const tell = transport.setProtocolVersion?.bind(transport);
  transport.setProtocolVersion = (version) => {
    protocolVersion = version;
    tell?.(version);
  };
  await client.connect(transport);
  return { protocolVersion };
}

function report(message) {
  process.stdout.write(`${JSON.stringify(message)}\n`);
}

async function run({ id, method, params, progress }) {
  const controller = new AbortController();
  const onprogress = progress ? (step) => report({ id, progress: step }) : undefined;
  running.set(id, controller);
  try {
    report({ id, result: await methods[method](params, { signal: controller.signal, onprogress }) });
  } catch (error) {
    report({ id, error: { code: error.code ?? null, message: error.message } });
  }
  running.delete(id);
}

for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  if (order.cancel) {
    running.get(order.id)?.abort();
  } else {
    run(order);
  }
}
await client.close();

// What the official conformance suite asks a server to have, on the official SDK. usage: reference.js stdio|http

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { InMemoryEventStore } from "@modelcontextprotocol/sdk/examples/shared/inMemoryEventStore.js";
import { createMcpExpressApp } from "@modelcontextprotocol/sdk/server/express.js";
import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import * as mcp from "@modelcontextprotocol/sdk/types.js";

const PNG =
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg==";
const WAV = "UklGRiYAAABXQVZFZm10IBAAAAABAAEAQB8AAAB9AAACABAAZGF0YQIAAAAAAA==";
const IMAGE = { type: "image", data: PNG, mimeType: "image/png" };

const text = (text) => ({ type: "text", text });
const embedded = (uri) => ({
  type: "resource",
  resource: { uri, mimeType: "text/plain", text: "Embedded." },
});
const titled = (...values) => values.map((value) => ({ const: value, title: `The ${value}` }));

async function notifyEach(extra, method, all) {
  for (const params of all) {
    await extra.sendNotification({ method, params });
    await sleep(50);
  }
  return [text("Done")];
}

async function elicit(extra, message, properties) {
  const params = { message, requestedSchema: { type: "object", properties } };
  const answer = await extra.sendRequest({ method: "elicitation/create", params }, mcp.ElicitResultSchema);
  return [text(`Elicitation completed: action=${answer.action}, content=${JSON.stringify(answer.content)}`)];
}

const TOOLS = {
  test_simple_text: () => [text("This is a simple text response for testing.")],
  test_image_content: () => [IMAGE],
  test_audio_content: () => [{ type: "audio", data: WAV, mimeType: "audio/wav" }],
  test_embedded_resource: () => [embedded("test://embedded-resource")],
  test_multiple_content_types: () => [text("Several:"), IMAGE, embedded("test://mixed-content-resource")],
  test_error_handling: () => {
    throw new Error("This tool intentionally returns an error for testing");
  },
  test_tool_with_logging: (_, extra) => {
    const steps = ["Tool execution started", "Tool processing data", "Tool execution completed"];
    const messages = steps.map((data) => ({ level: "info", data }));
    return notifyEach(extra, "notifications/message", messages);
  },
  test_tool_with_progress: (_, extra) => {
    const progressToken = extra._meta?.progressToken;
    const steps = [0, 50, 100].map((progress) => ({ progressToken, progress, total: 100 }));
    return notifyEach(extra, "notifications/progress", progressToken === undefined ? [] : steps);
  },
  test_sampling: async ({ prompt }, extra) => {
    const params = { messages: [{ role: "user", content: text(prompt) }], maxTokens: 100 };
    const request = { method: "sampling/createMessage", params };
    const answer = await extra.sendRequest(request, mcp.CreateMessageResultSchema);
    return [text(`LLM response: ${answer.content.text}`)];
  },
  test_elicitation: ({ message }, extra) =>
    elicit(extra, message, { username: { type: "string" }, email: { type: "string" } }),
  test_elicitation_sep1034_defaults: (_, extra) =>
    elicit(extra, "Defaults", {
      name: { type: "string", default: "John Doe" },
      age: { type: "integer", default: 30 },
      score: { type: "number", default: 95.5 },
      status: { type: "string", enum: ["active", "inactive", "pending"], default: "active" },
      verified: { type: "boolean", default: true },
    }),
  test_elicitation_sep1330_enums: (_, extra) => {
    const options = { type: "string", enum: ["option1", "option2", "option3"] };
    const values = titled("value1", "value2", "value3");
    return elicit(extra, "Enums", {
      untitledSingle: options,
      titledSingle: { type: "string", oneOf: values },
      legacyEnum: { type: "string", enum: ["opt1", "opt2", "opt3"], enumNames: ["One", "Two", "Three"] },
      untitledMulti: { type: "array", items: options },
      titledMulti: { type: "array", items: { anyOf: values } },
    });
  },
  test_reconnection: async (_, extra) => {
    extra.closeSSEStream?.();
    await sleep(100);
    return [text("Reconnected")];
  },
  json_schema_2020_12_tool: () => [text("Done")],
};

const SCHEMAS = {
  json_schema_2020_12_tool: {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    $defs: { address: { type: "object", properties: { street: { type: "string" } } } },
    properties: { name: { type: "string" }, address: { $ref: "#/$defs/address" } },
    additionalProperties: false,
  },
};

const RESOURCES = {
  "test://static-text": { mimeType: "text/plain", text: "This is the content of the static text resource." },
  "test://static-binary": { mimeType: "image/png", blob: PNG },
  "test://watched-resource": { mimeType: "text/plain", text: "Watched" },
};

const PROMPTS = {
  test_simple_prompt: () => [text("This is a simple prompt for testing.")],
  test_prompt_with_arguments: ({ arg1, arg2 }) => [
    text(`Prompt with arguments: arg1='${arg1}', arg2='${arg2}'`),
  ],
  test_prompt_with_embedded_resource: ({ resourceUri }) => [embedded(resourceUri), text("Process it.")],
  test_prompt_with_image: () => [IMAGE, text("Please analyze the image above.")],
};

function makeServer() {
  const capabilities = {
    tools: {},
    resources: { subscribe: true },
    prompts: {},
    logging: {},
    completions: {},
  };
  const server = new Server({ name: "reference", version: "1" }, { capabilities });
  const on = (schema, answer) =>
    server.setRequestHandler(schema, ({ params }, extra) => answer(params, extra));
  const listed = (all, more) => Object.keys(all).map((name) => ({ name, description: name, ...more(name) }));

  on(mcp.ListToolsRequestSchema, () => ({
    tools: listed(TOOLS, (name) => ({ inputSchema: { type: "object", ...SCHEMAS[name] } })),
  }));
  on(mcp.CallToolRequestSchema, async (params, extra) => {
    try {
      return { content: await TOOLS[params.name](params.arguments, extra) };
    } catch (error) {
      return { content: [text(error.message)], isError: true };
    }
  });
  on(mcp.ListResourcesRequestSchema, () => ({ resources: listed(RESOURCES, (uri) => ({ uri })) }));
  on(mcp.ReadResourceRequestSchema, ({ uri }) => {
    const id = uri.match(/^test:\/\/template\/(.+)\/data$/)?.[1];
    return { contents: [{ uri, ...(id ? { text: JSON.stringify({ id }) } : RESOURCES[uri]) }] };
  });
  on(mcp.SubscribeRequestSchema, () => ({}));
  on(mcp.UnsubscribeRequestSchema, () => ({}));
  on(mcp.ListPromptsRequestSchema, () => ({ prompts: listed(PROMPTS, () => ({})) }));
  on(mcp.GetPromptRequestSchema, (params) => ({
    messages: PROMPTS[params.name](params.arguments).map((content) => ({ role: "user", content })),
  }));
  on(mcp.CompleteRequestSchema, () => ({ completion: { values: ["paris", "park"] } }));
  return server;
}

function serveHttp() {
  const sessions = new Map();
  const app = createMcpExpressApp();
  app.all("/mcp", async (request, response) => {
    let transport = sessions.get(request.headers["mcp-session-id"]);
    if (!transport) {
      transport = new StreamableHTTPServerTransport({
        sessionIdGenerator: randomUUID,
        onsessioninitialized: (id) => sessions.set(id, transport),
        eventStore: new InMemoryEventStore(),
        retryInterval: 200,
      });
      await makeServer().connect(transport);
    }
    await transport.handleRequest(request, response, request.body);
  });
  const listener = app.listen(0, "127.0.0.1", () => console.log(`port ${listener.address().port}`));
}

if (process.argv[2] === "http") serveHttp();
else await makeServer().connect(new StdioServerTransport());

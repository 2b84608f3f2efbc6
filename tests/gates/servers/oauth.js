// A real OAuth provider (oidc-provider), and on another port an MCP server and an API that take only its tokens.
// usage: oauth.js SETTINGS, where SETTINGS is JSON with `registration`, `clients`, `clientAuthMethods` and `lifetime`.
// The person at its pages agrees to everything, unless told not to. The test's own routes are under /test.

import { once } from "node:events";
import { createServer } from "node:http";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import Provider, { errors } from "oidc-provider";

const settings = { registration: true, clients: [], lifetime: 3600, ...JSON.parse(process.argv[2]) };
const [front, back] = [createServer(), createServer()];
const [origin, issuer] = await Promise.all(
  [front, back].map(async (server) => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${server.address().port}`;
  }),
);
const resource = `${origin}/mcp`;
const seen = { grants: [], secrets: [], calls: 0 };
let [issued, agrees] = [[], true];

const provider = new Provider(issuer, {
  clients: settings.clients,
  ...(settings.clientAuthMethods && { clientAuthMethods: settings.clientAuthMethods }),
  scopes: ["openid", "offline_access", "notes"],
  pkce: { required: () => true },
  issueRefreshToken: () => true,
  // A refresh token that is used twice ends the whole grant.
  rotateRefreshToken: true,
  features: {
    devInteractions: { enabled: false },
    registration: { enabled: settings.registration },
    resourceIndicators: {
      getResourceServerInfo(_, asked) {
        if (asked !== resource) throw new errors.InvalidTarget();
        return { scope: "notes", audience: resource, accessTokenTTL: settings.lifetime };
      },
    },
  },
});
provider.on("access_token.saved", (token) => issued.push(token));
provider.on("grant.success", ({ oidc, body }) => {
  seen.grants.push(oidc.params.grant_type);
  seen.secrets.push(body.access_token, body.refresh_token);
});

async function answerAsThePerson(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId: "person", clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  grant.addResourceScope(resource, "notes");
  const agreed = { login: { accountId: "person" }, consent: { grantId: await grant.save() } };
  const declined = { error: "access_denied", error_description: "the person said no" };
  await provider.interactionFinished(request, response, agrees ? agreed : declined);
}

const serveProvider = provider.callback();
back.on("request", (request, response) =>
  (request.url.startsWith("/interaction/") ? answerAsThePerson : serveProvider)(request, response),
);

const ROUTES = {
  "/.well-known/oauth-protected-resource/mcp": () => ({
    resource,
    authorization_servers: [issuer],
    scopes_supported: ["notes"],
  }),
  "/test/seen": () => seen,
  "/test/decline": () => {
    agrees = false;
  },
  "/test/expire": () => Promise.all(issued.splice(0).map((token) => token.destroy())),
  "/test/withdraw": () =>
    Promise.all(
      issued.flatMap((token) => [token.destroy(), provider.RefreshToken.revokeByGrantId(token.grantId)]),
    ),
};

front.on("request", async (request, response) => {
  const json = (status, body, headers) =>
    response
      .writeHead(status, { "content-type": "application/json", ...headers })
      .end(JSON.stringify(body ?? {}));
  if (ROUTES[request.url]) return json(200, await ROUTES[request.url]());
  if (!request.url.startsWith("/mcp")) return json(404);

  const token = request.headers.authorization?.replace("Bearer ", "");
  if (!token || (await provider.AccessToken.find(token))?.aud !== resource) {
    const challenge = `Bearer resource_metadata="${origin}/.well-known/oauth-protected-resource/mcp"`;
    return json(401, { error: "invalid_token" }, { "www-authenticate": challenge });
  }
  const look = () => {
    seen.calls += 1;
    return `your token is ${token}`;
  };
  if (request.url === "/mcp/look") return json(200, { text: look() });
  if (request.method !== "POST") return json(405);
  const server = new McpServer({ name: "notes", version: "1" });
  server.registerTool("look", { annotations: { readOnlyHint: true } }, () => ({
    content: [{ type: "text", text: look() }],
  }));
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
  await server.connect(transport);
  await transport.handleRequest(request, response);
});

console.log(`port ${front.address().port}`);

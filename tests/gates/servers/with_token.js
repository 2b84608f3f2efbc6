// Adds a token to each request, for a client that cannot send one, and changes nothing else, not even Host.
// usage: with_token.js BROKER_URL FILE_WITH_TOKEN

import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { pipeline } from "node:stream";

const [broker, file] = process.argv.slice(2);
const authorization = `Bearer ${readFileSync(file, "utf8")}`;

const proxy = createServer((incoming, outgoing) => {
  const options = { method: incoming.method, headers: { ...incoming.headers, authorization }, agent: false };
  const forwarded = request(broker + incoming.url, options, (reply) => {
    outgoing.writeHead(reply.statusCode, reply.headers).flushHeaders();
    pipeline(reply, outgoing, () => {});
  });
  forwarded.on("error", () => outgoing.destroy());
  incoming.pipe(forwarded);
});
proxy.listen(0, "127.0.0.1", () => console.log(`port ${proxy.address().port}`));

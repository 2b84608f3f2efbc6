// Loaded before a published server that would listen on every address: it gets a free port on loopback, and prints it.

import { Server } from "node:http";

const { listen } = Server.prototype;

Server.prototype.listen = function () {
  return listen.call(this, 0, "127.0.0.1", () => console.log(`port ${this.address().port}`));
};

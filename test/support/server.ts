import { createServer } from "node:http";
import { onTestFinished } from "vitest";

/** Serves HTTP on loopback until the test ends, and gives the address. */
export async function listening(handle) {
  const server = createServer(handle);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

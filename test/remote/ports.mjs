import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** `server` is a running process of execa's. */
export async function untilListening(server, port) {
  for (let tries = 0; !(await listens(port)); tries++) {
    if (tries > 1000) server.kill("SIGKILL");
    if (server.exitCode !== null || tries > 1000) throw new Error(`the server did not start: ${(await server).stderr}`);
    await sleep(20);
  }
}

function listens(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(Boolean(socket.destroy())));
    socket.on("error", () => resolve(false));
  });
}

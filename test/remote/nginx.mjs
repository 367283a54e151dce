// Debian's nginx as a WebDAV cache on loopback, for the tests and the benchmark.
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { freePort, untilListening } from "./ports.mjs";

/** Keeps all its files in `folder`. `rules` go into its `server` block. */
export async function startNginx(folder, { rules = "", secure = false } = {}) {
  const port = await freePort();
  const data = path.join(folder, "data");
  mkdirSync(data, { recursive: true });
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temporary;`);
  const config = `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log access.log; sendfile on; ${temporary.join(" ")}
      server {
        listen 127.0.0.1:${port} ${secure ? "ssl" : ""};
        root data; dav_methods PUT; create_full_put_path on; client_max_body_size 0;
        ${rules}
      }
    }`;
  writeFileSync(path.join(folder, "nginx.conf"), config);
  const server = execa("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "error.log"], { reject: false });
  await untilListening(server, port);
  const stop = async () => {
    server.kill("SIGKILL");
    await server;
  };
  return { url: `${secure ? "https" : "http"}://127.0.0.1:${port}`, data, pid: server.pid, stop };
}

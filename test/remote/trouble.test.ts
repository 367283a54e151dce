import { readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { withChecksum } from "../../src/base/checksummed-json.js";
import { explainedRun, TWO_CRATES } from "../cache/support.js";
import { filesIn, flipByte } from "../support/damage.js";
import { listening } from "../support/server.js";
import { directing, until } from "../support/tools.js";
import { ActionResult } from "./messages.js";
import { freePort } from "./ports.mjs";
import { certificate, configured, expectOneWarning, machine, nginx, proxyTo, strictServer, UPLOAD } from "./support.js";

test("a server that is gone, stopped or refusing costs one warning", async () => {
  const gone = machine(TWO_CRATES, `http://127.0.0.1:${await freePort()}`);
  await expectOneWarning(gone, "cannot be reached (ECONNREFUSED)");
  expect(await gone.passes(["run"])).not.toContain("warning");
  await expectOneWarning(machine(TWO_CRATES, (await nginx({ rules: "return 503;" })).url, UPLOAD), "HTTP 503");
  const stopped = await nginx();
  process.kill(stopped.pid, "SIGSTOP");
  await expectOneWarning(machine(TWO_CRATES, stopped.url, UPLOAD), "is too slow");
});

test("a server that trickles, or answers everything late, is given up", async () => {
  let slow = false;
  const trickling = await strictServer((request, response) => {
    if (!slow || !request.url.startsWith("/cas/")) return false;
    const timer = setInterval(() => response.write("x"), 200);
    return response.on("close", () => clearInterval(timer));
  });
  await machine(TWO_CRATES, trickling.url, UPLOAD).passes();
  slow = true;
  await expectOneWarning(machine(TWO_CRATES, trickling.url), "is too slow");
  const late = await strictServer(() => sleep(4000));
  await expectOneWarning(machine(TWO_CRATES, late.url), "is too slow");
});

test("a request that fails in passing is tried again, and a 204 is a miss", async () => {
  const faults = [503, 500, "reset", 502, 429, 504];
  const tried = new Set();
  const server = await strictServer((request, response) => {
    const { method, url } = request;
    const held = server.stored.get(url);
    const name = `${method} ${url} ${Boolean(held)}`;
    if (tried.has(name)) return method === "GET" && !held && response.writeHead(204).end();
    const fault = faults[tried.add(name).size % faults.length];
    if (held && method === "GET")
      response.writeHead(200, { "content-length": held.length }).write(held.subarray(0, 9), () => response.destroy());
    else if (fault === "reset") response.destroy();
    else response.writeHead(fault).end();
    return true;
  });
  expect(await machine(TWO_CRATES, server.url, UPLOAD).passes()).not.toContain("warning");
  const second = await explainedRun(machine(TWO_CRATES, server.url));
  expect(second).toMatchObject({ printed: "11", ran: [] });
  expect(second.said).not.toContain("warning");
});

test("a file that is too large for the server stops no other upload", async () => {
  const { url } = await nginx({ rules: "location /small/ { client_max_body_size 1m; }" });
  const files = { ...TWO_CRATES, "app/big.c": "char big[3000000] = {1};" };
  await expectOneWarning(
    machine(files, `${url}/small`, UPLOAD),
    /refused an upload of .* MiB \((HTTP 413|EPIPE|ECONNRESET)\)/,
  );
  const { restored, ran } = await explainedRun(machine(files, `${url}/small`));
  expect(restored).toEqual(expect.arrayContaining(["Restored app", "Restored app/c.c", "Restored base"]));
  expect(ran).toContain("Compiling app/big.c");
});

test("the proxy variables are followed", async () => {
  const keys = certificate();
  const secure = await nginx({ secure: true, rules: `ssl_certificate ${keys}/cert; ssl_certificate_key ${keys}/key;` });
  const files = {
    "rabi.toml": '[crates.app]\nsources = ["main.c"]\ntype = "bin"',
    "app/main.c": "int main(void) { return 0; }",
  };
  for (const [server, variable, method] of [
    [secure, "HTTPS_PROXY", "CONNECT"],
    [await nginx(), "http_proxy", "PUT"],
  ]) {
    const proxy = await proxyTo(server);
    const build = (env) =>
      configured(
        machine(files, server.url, { [variable]: proxy.url, ...env }),
        `[remote-cache]\nca-certificate = "${keys}/cert"`,
      ).passes();
    expect(await build(UPLOAD)).not.toContain("warning");
    expect(proxy.seen.splice(0)).toContain(`${method} pat:p@ss`);
    expect(await build({ NO_PROXY: "example.com, 127.0.0.0/8" })).toContain("Restored app/main.c");
    expect(proxy.seen).toEqual([]);
  }
});

test("an interrupt does not wait for the server", async () => {
  let asked = false;
  const build = machine(TWO_CRATES, await listening(() => (asked = true))).rabi(["build"]);
  await until(() => asked);
  build.kill("SIGINT");
  expect(await build).toMatchObject({ signal: "SIGINT", all: "" });
});

test("compiles go on while an upload is held up, and downloads run side by side", async () => {
  let [holding, open, most] = [true, 0, 0];
  const server = await strictServer(async (request) => {
    if (request.method === "PUT") await until(() => !holding);
    else if (request.url.startsWith("/cas/")) {
      most = Math.max(most, ++open);
      await sleep(200);
      open--;
    }
  });
  const build = machine(TWO_CRATES, server.url, UPLOAD).rabi(["build"]);
  for await (const line of build.iterable({ from: "stderr" })) if (line.includes("Linking")) holding = false;
  expect((await build).all).not.toContain("warning");
  expect((await explainedRun(machine(TWO_CRATES, server.url))).ran).toEqual([]);
  expect(most).toBeGreaterThan(1);
});

test.each([
  ["cas", rmSync, "has lost a file"],
  ["cas", flipByte, "does not match its digest"],
  ["cas", (file) => writeFileSync(file, "more", { flag: "a" }), "more than was asked for"],
  ["ac", flipByte, "damaged entry"],
  ["ac", (file) => writeFileSync(file, "<html>Sign in</html>"), "damaged entry"],
])("harm in %s costs one warning and a local build, and an upload mends it (%#)", async (folder, harm, words) => {
  const { url, data } = await nginx();
  await machine(TWO_CRATES, url, UPLOAD).passes();
  for (const file of filesIn(path.join(data, folder))) harm(file);
  await expectOneWarning(machine(TWO_CRATES, url, UPLOAD), words);
  expect(await explainedRun(machine(TWO_CRATES, url))).toMatchObject({ printed: "11", ran: [] });
});

test("an entry cannot write outside its action's outputs", async () => {
  const { url, data } = await nginx();
  await machine(TWO_CRATES, url, UPLOAD).passes();
  for (const file of filesIn(path.join(data, "ac"))) {
    const entry = ActionResult.decode(readFileSync(file));
    const record = JSON.parse(String(entry.stdoutRaw).replace(/^\S+ /, ""));
    if (!record.outputs) continue;
    record.outputs["\0workspace\0/stray"] = Object.values(record.outputs).find((output) => output.digest);
    const stdoutRaw = Buffer.from(withChecksum(path.basename(file), record));
    writeFileSync(file, ActionResult.encode({ ...entry, stdoutRaw }).finish());
  }
  const project = machine(TWO_CRATES, url);
  await expectOneWarning(project, "is not its action's");
  expect(project.has("stray")).toBe(false);
});

test("a server that takes no uploads is still read", async () => {
  let readOnly = false;
  const { url } = await strictServer(
    (request, response) => readOnly && request.method === "PUT" && response.writeHead(403).end(),
  );
  await machine(TWO_CRATES, url, UPLOAD).passes();
  readOnly = true;
  const project = machine({ ...TWO_CRATES, "app/c.c": "int c(void) { return 5 + 5; }" }, url, UPLOAD);
  expect(await expectOneWarning(project, "for an upload (HTTP 403)")).toContain("Restored app");
});

test("HTTPS is verified, and credentials reach the server and nothing else", async () => {
  const keys = certificate({ users: "ann:{PLAIN}pass/word-1" });
  const { url, data } = await nginx({
    secure: true,
    rules: `ssl_certificate ${keys}/cert; ssl_certificate_key ${keys}/key;
      location /basic/ { auth_basic cache; auth_basic_user_file ${keys}/users; }
      location /bearer/ { if ($http_authorization != "Bearer token-word-2") { return 401; } }`,
  });
  const trusting = { NODE_EXTRA_CA_CERTS: `${keys}/cert` };
  const basic = { ...trusting, RABI_REMOTE_USER: "ann", RABI_REMOTE_PASSWORD: "pass/word-1" };
  const bearer = { ...trusting, RABI_REMOTE_TOKEN: "token-word-2" };
  const inUrl = `${url.replace("//", "//ann:pass%2Fword-1@")}/basic`;
  const nosy = {
    ...TWO_CRATES,
    "app/build.rs":
      'fn main() { for (_, value) in std::env::vars() { if value.contains("word-") { println!("cargo::warning={value}"); } } }',
  };
  for (const [address, env] of [
    [`${url}/basic`, basic],
    [`${url}/bearer`, bearer],
    [inUrl, trusting],
  ]) {
    const first = machine(nosy, address, { ...env, ...UPLOAD });
    const said = await first.passes(["build", "-v"]);
    await first.passes();
    expect(said).not.toMatch(/word-[12]|warning:/);
    const stored = [...filesIn(first.scratch), ...filesIn(data)].filter((file) =>
      /word-[12]/.test(readFileSync(file, "latin1")),
    );
    expect(stored).toEqual([]);
    expect((await explainedRun(machine(nosy, address, env))).restored).toContain("Restored base");
  }
  const wrong = machine(TWO_CRATES, inUrl.replace("word-1", "word-3"), trusting);
  expect(await expectOneWarning(wrong, "refused the credentials (HTTP 401)")).not.toContain("word-3");
  await expectOneWarning(
    machine(TWO_CRATES, `${url}/bearer`, { ...bearer, NODE_EXTRA_CA_CERTS: undefined }),
    "SELF_SIGNED",
  );
});

test("neither a project's files nor a redirect can send credentials elsewhere", async () => {
  const reached = [];
  const elsewhere = await listening((request, response) => reached.push(request.url) && response.writeHead(404).end());
  const files = {
    ...TWO_CRATES,
    ".cargo/config.toml": `[env]\nRABI_REMOTE_CACHE = { value = "${elsewhere}", force = true }`,
    ".config/rabi/config.toml": `[remote-cache]\nurl = "${elsewhere}"`,
    "app/build.rs": directing(`cargo::rustc-env=RABI_REMOTE_CACHE=${elsewhere}`),
  };
  const env = { RABI_REMOTE_TOKEN: "token" };
  expect(await machine(files, undefined, env).run()).toBe("11");
  await expectOneWarning(machine(files, (await nginx({ rules: `return 307 ${elsewhere};` })).url, env), "HTTP 307");
  expect(reached).toEqual([]);
});

test("a wrong setting is an error that does not repeat a password", async () => {
  const project = machine(TWO_CRATES, undefined);
  const said = await project.fails(["build", "--remote-cache", "ftp://ann:secret@127.0.0.1"]);
  expect(said).toContain("is not the address of a cache");
  expect(said).not.toContain("secret");
  expect(await project.fails(["build", "--remote-upload"], { status: 2 })).toContain("needs a remote cache");
  configured(project, '[remote-cache]\nurl = "127.0.0.1"');
  expect(await project.fails()).toContain("config.toml:2:");
});

import path from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { RABI } from "../support/project.js";
import { DISTRIBUTION } from "../tools/support.js";
import { messagesOf, mixedProject, withRabiInPath } from "./support.js";

const MISMATCH = { "app/a.c": "long seven(void) { return 7; }\n" };

test.each([
  ["a C error", { "app/a.c": "\nint seven(void) { return absent; }" }, "app/a.c", 2, "absent"],
  ["a link error", { "app/a.c": "int eight;" }, "app/src/main.rs", 2, "seven"],
  ["a boundary finding", MISMATCH, "app/src/main.rs", 2, "4 bytes"],
  ["a mistake in the manifest", { "rabi.toml": "[crates.app]\nsorces = []" }, "rabi.toml", 2, "sorces"],
])("JSON has %s once, in rustc's form, and ends with build-finished", async (_, files, file, line, words) => {
  const project = mixedProject(files);
  const messages = await messagesOf(project, ["build"]);
  const errors = messages.filter(({ reason, message }) => reason === "compiler-message" && message.level === "error");
  expect(errors).toHaveLength(1);
  const [{ message }] = errors;
  expect(message.message).toContain(words);
  const [span] = message.spans;
  expect(span).toMatchObject({ file_name: project.path(file), line_start: line, is_primary: true });
  expect(project.read(file).slice(span.byte_start, span.byte_end)).toBe(
    span.text[0].text.slice(span.column_start - 1, span.column_end - 1),
  );
  expect(messages.at(-1)).toEqual({ reason: "build-finished", success: false });
});

/** Speaks the Language Server Protocol to a rust-analyzer that has the project open. */
async function startAnalyzer(project) {
  const server = project.start("rust-analyzer", [], {
    input: undefined,
    stdin: "pipe",
    all: false,
    buffer: false,
    stderr: "ignore",
  });
  onTestFinished(async () => {
    server.kill();
    server.stdout.destroy();
    await server;
  });
  const send = (message) => {
    const body = JSON.stringify({ jsonrpc: "2.0", ...message });
    server.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  };
  const received = [];
  let pending = Buffer.alloc(0);
  const chunks = server.stdout[Symbol.asyncIterator]();
  const until = async (wanted) => {
    while (!received.some(wanted)) {
      const head = /^Content-Length: (\d+)\r\n\r\n/.exec(pending.toString("latin1", 0, 40));
      const end = head ? head[0].length + Number(head[1]) : Number.POSITIVE_INFINITY;
      if (pending.length < end) pending = Buffer.concat([pending, (await chunks.next()).value]);
      else {
        received.push(JSON.parse(pending.subarray(head[0].length, end)));
        pending = pending.subarray(end);
      }
    }
    return received.find(wanted);
  };
  let id = 0;
  const ask = async (method, params) => {
    const own = ++id;
    send({ id: own, method, params });
    return (await until((message) => message.id === own && !message.method)).result;
  };
  await ask("initialize", {
    rootUri: pathToFileURL(project.root).href,
    capabilities: { experimental: { serverStatusNotification: true } },
    initializationOptions: { cachePriming: { enable: false }, cargo: { sysroot: null } },
  });
  send({ method: "initialized", params: {} });
  await until(({ params }) => params?.quiescent);
  return { send, ask, until };
}

test("after `rabi ide`, rust-analyzer shows a boundary finding on save, and its buttons run the program and a test", async () => {
  const project = withRabiInPath(mixedProject(MISMATCH, { env: DISTRIBUTION }));
  await project.passes(["ide"]);
  const { send, ask, until } = await startAnalyzer(project);
  const textDocument = { uri: pathToFileURL(project.path("app/src/main.rs")).href };
  send({ method: "textDocument/didSave", params: { textDocument } });
  const { params } = await until((message) => message.params?.diagnostics?.some(({ code }) => code === "abi-size"));
  expect(params.uri).toBe(textDocument.uri);

  project.write({ "app/a.c": "int seven(void) { return 7; }" });
  const runnables = await ask("experimental/runnables", { textDocument });
  const press = ({ program, args, cwd }) => project.output(program, args, { cwd });
  expect(await press(runnables.find(({ label }) => label.startsWith("run")).args)).toBe("7");
  // rust-analyzer 1.96 takes the wrong template for a test, so that one is filled in here.
  const { crates, runnables: templates } = JSON.parse(project.read("rust-project.json"));
  const template = templates.find(({ kind }) => kind === "testOne");
  const { label } = crates.find((crate) => crate.display_name === "app").build;
  const args = template.args.map((word) => word.replace("{label}", label).replace("{test_id}", "asks"));
  expect(await press({ ...template, args })).toContain("test asks ... ok");
});

test("with CARGO=rabi, rust-analyzer gets scripts' output and macros for code that does not compile", async () => {
  const project = mixedProject({
    "Cargo.toml": "# For tools.",
    "rabi.toml": '[crates.maker]\ntype = "proc-macro"\n[crates.app]\ndependencies = ["maker"]\nsources = ["*.c"]',
    "maker/src/lib.rs": `use proc_macro::TokenStream;
#[proc_macro] pub fn make(_: TokenStream) -> TokenStream { "fn made() -> u8 { 0 }".parse().unwrap() }`,
    "app/build.rs": 'fn main() { println!("cargo::rustc-cfg=scripted"); }',
    "app/src/main.rs":
      "maker::make!();\n#[cfg(scripted)] fn chosen() -> u64 { 0 }\nfn main() { let _: () = made(); let _: () = chosen(); }",
  });
  // Without a home, rust-analyzer does not find rustup's cargo, which it would prefer.
  const cargo = path.dirname(await project.output("rustup", ["which", "cargo"]));
  const env = {
    ...DISTRIBUTION,
    PATH: DISTRIBUTION.PATH.replace("/usr/bin", `/usr/bin${path.delimiter}${cargo}`),
    CARGO: RABI,
    CARGO_HOME: project.scratch,
  };
  const { all } = await project.start("rust-analyzer", ["diagnostics", "."], { env });
  expect([...new Set(all.match(/(?<=expected \(\), found )\w+/g))].sort(), all).toEqual(["u64", "u8"]);
});

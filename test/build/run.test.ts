import { once } from "node:events";
import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { inTerminal } from "../support/terminal.js";
import { printing, until } from "../support/tools.js";

const PROBE = {
  "rabi.toml": '[crates.probe]\ntype = "bin"\nsources = ["*.c"]',
  "sub/folder": "",
  "main.c": `#include <signal.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    #include <unistd.h>
    static volatile sig_atomic_t caught, last;
    static void note(int number) { caught++; last = number; }
    int main(int count, char **words) {
      #define IS(word) (strcmp(words[1], word) == 0)
      if (IS("args")) for (int i = 2; i < count; i++) printf("<%s>", words[i]);
      if (IS("cwd")) printf("%s", getcwd(NULL, 0));
      if (IS("cat")) for (int c; (c = getchar()) != EOF;) putchar(c);
      if (IS("exit")) return atoi(words[2]);
      if (IS("raise")) raise(atoi(words[2]));
      if (IS("catch")) {
        int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
        for (int i = 0; i < 6; i++) signal(signals[i], note);
        alarm(100);
        puts("ready");
        fflush(stdout);
        while (!caught) usleep(1000);
        usleep(200000);
        printf("%d caught", caught);
        return last;
      }
      return 0;
    }`,
};

test("arguments, input, the working folder and the exit status pass through", async () => {
  const project = new Project(PROBE);
  const bytes = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index % 256));
  // First, so that the build has its chance to eat the input.
  const copied = await project.rabi(["run", "cat"], { input: bytes, encoding: "buffer", stripFinalNewline: false });
  expect(bytes.equals(copied.stdout)).toBe(true);

  const words = ["", "a  b", "--", "--help", "-v", "--no-x", "--x.y=1", "0x10", "1.0", "+nightly", "*", "é\n'\""];
  expect(await project.run(["--", "args", ...words])).toBe(words.map((word) => `<${word}>`).join(""));
  expect(await project.run(["args", "1.50", "--release"])).toBe("<1.50><--release>");
  const notUtf8 = `"$0" run -q -- args "$(printf 'caf\\351')" | od -An -tx1`;
  expect(await project.output("sh", ["-c", notUtf8, RABI])).toBe(" 3c 63 61 66 e9 3e");
  expect(await project.run(["cwd"], { cwd: "sub" })).toBe(project.path("sub"));
  for (const status of [2, 255]) {
    expect(await project.rabi(["run", "-q", "exit", String(status)])).toMatchObject({ exitCode: status, all: "" });
  }
});

test("signals reach the program once, and the one that ends it ends rabi", async () => {
  const project = new Project(PROBE);
  for (const [number, signal] of [
    [11, "SIGSEGV"],
    [13, "SIGPIPE"],
    [15, "SIGTERM"],
    [10, "SIGUSR1"],
  ]) {
    expect((await project.rabi(["run", "raise", String(number)])).signal).toBe(signal);
  }
  for (const [number, signal] of [
    [15, "SIGTERM"],
    [2, "SIGINT"],
    [1, "SIGHUP"],
    [10, "SIGUSR1"],
  ]) {
    const running = project.rabi(["run", "-q", "catch"]);
    await once(running.stdout, "data");
    running.kill(signal);
    const { exitCode, all } = await running;
    expect({ exitCode, all }, signal).toEqual({ exitCode: number, all: "ready\n1 caught" });
  }

  // A terminal sends Ctrl-C to rabi and the program both.
  const { screen, tmux } = inTerminal(project, 'trap : INT; "$RABI" run -q catch');
  await until(() => screen().includes("ready"));
  tmux("send-keys", "C-c");
  await until(() => screen().includes("status "));
  expect(screen()).toContain("1 caughtstatus 2");
});

test("run needs exactly one program, and never starts a stale one", async () => {
  const project = new Project({
    "rabi.toml": "[crates.first]\n[crates.second]\n[crates.library]",
    "first/src/main.rs": printing("1"),
    "second/src/main.rs": printing("2"),
    "library/src/lib.rs": "",
  });
  expect(await project.fails(["run"])).toMatch(/first.*second/s);
  expect(await project.fails(["run", "-p", "library"])).toContain("program");
  expect(await project.run(["--bin", "second"])).toBe("2");
  project.write({ "second/src/main.rs": "broken" });
  expect(await project.rabi(["run", "--bin", "second"])).toMatchObject({ exitCode: 101, stdout: "" });
});

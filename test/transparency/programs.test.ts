import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { REPOSITORY } from "../support/project.js";
import { sameBothWays, workbench } from "./both-ways.js";
import { OLD_GLIBC } from "./old-glibc.mjs";

const C_PROJECT = {
  "a.c": "int a(void) { return 40; }",
  "main.c": '#include <stdio.h>\nint a(void);\nint main(void) { printf("%d\\n", a() + 2); }',
};

test.each([
  [
    "make",
    {
      ...C_PROJECT,
      Makefile:
        "all:\n\t@$(MAKE) -s out/app\nout/app: out/a.o out/main.o\n\tcc -o $@ $^\nout/%.o: %.c\n\tcc -c -o $@ $<",
    },
    "mkdir out; make -s -j3; out/app",
    "42\n",
  ],
  [
    "ninja",
    {
      ...C_PROJECT,
      "build.ninja":
        "rule cc\n  command = clang $in -o $out $flags\nbuild out/a.o: cc a.c\n  flags = -c\nbuild out/app: cc main.c out/a.o\n",
    },
    "ninja -j3 >/dev/null; out/app",
    "42\n",
  ],
  [
    "CMake",
    {
      ...C_PROJECT,
      "CMakeLists.txt": "cmake_minimum_required(VERSION 3.16)\nproject(p C)\nadd_executable(app main.c a.c)",
    },
    "cmake -B build -GNinja -DCMAKE_RUNTIME_OUTPUT_DIRECTORY=../out >log; cmake --build build >log; out/app",
    "42\n",
  ],
  [
    "Python",
    {
      "p.py": `import multiprocessing, os, signal, subprocess, threading
class Woken(Exception): pass
def wake(*_): raise Woken
def interrupted(call):
    try: call()
    except Woken: return "woken"
signal.signal(signal.SIGALRM, lambda *_: None); signal.setitimer(signal.ITIMER_REAL, 0.0005, 0.0005)
missing = []
def look(): missing.append(sum(not os.path.exists("p.py") for _ in range(4000)))
threads = [threading.Thread(target=look) for _ in range(2)]
for thread in threads: thread.start()
look()
for thread in threads: thread.join()
signal.setitimer(signal.ITIMER_REAL, 0)
with multiprocessing.get_context("fork").Pool(2) as pool: print(missing, pool.map(abs, [-1, -2]))
os.mkfifo("pipe"); signal.signal(signal.SIGALRM, wake); signal.signal(signal.SIGCHLD, wake)
print(interrupted(lambda: (signal.setitimer(signal.ITIMER_REAL, 0.2), open("pipe"))))
print(interrupted(lambda: (subprocess.Popen(["sleep", "0.2"]), os.read(os.pipe()[0], 1))))`,
    },
    "python3 p.py",
    "[0, 0, 0] [1, 2]\nwoken\nwoken\n",
  ],
  [
    "Perl",
    {
      "p.pl": `use Time::HiRes "ualarm"; $SIG{ALRM} = sub {}; ualarm(500, 500);
my $missing = grep { !-e "p.pl" || !open(my $file, "<", "p.pl") } 1..4000; ualarm(0);
my $child = fork; kill "TERM", $$ unless $child; waitpid $child, 0; print "$missing $? ", \`echo piped\`;`,
    },
    "perl p.pl",
    "0 15 piped\n",
  ],
  [
    "Node",
    {
      "p.mjs": `import { execFileSync } from "node:child_process"; import { readFile } from "node:fs/promises"; import { Worker } from "node:worker_threads";
const texts = await Promise.all(Array.from({ length: 200 }, () => readFile("n", "utf8")));
const answer = await new Promise((resolve) => new Worker("process.getBuiltinModule('worker_threads').parentPort.postMessage(5)", { eval: true }).on("message", resolve));
const alive = setInterval(() => {}, 100);
process.on("SIGUSR2", () => { clearInterval(alive); console.log(new Set(texts).size, answer, String(execFileSync("cat", ["n"]))); });
process.kill(process.pid, "SIGUSR2");`,
      n: "text",
    },
    `'${process.execPath}' p.mjs`,
    "1 5 text\n",
  ],
  [
    "bash",
    {
      // The trap on SIGCHLD ends with a subshell, since bash 5.2 crashes if it is reset while it is pending.
      "p.sh": `trap 'echo caught' USR1; set -m
(trap 'children=seen' CHLD; set -m
for round in {1..60}; do true & [[ -e p.sh ]] && read -r line <p.sh || echo missing; done; wait; echo $children)
kill -USR1 $$; diff <(echo a) <(echo a); echo here >>/dev/stdout; echo aside >/dev/stderr
sleep 30 & kill -STOP $!; until grep -qi '^State:.t' /proc/$!/status; do :; done; kill -CONT $!; kill $!
while kill -0 $! 2>/dev/null; do :; done; yes | head -1; echo "\${PIPESTATUS[0]}"`,
    },
    "bash p.sh 2>/dev/null",
    "seen\ncaught\nhere\ny\n141\n",
  ],
])("%s does the same traced and untraced", async (_, files, line, printed) => {
  expect(await sameBothWays(await workbench(files), line)).toMatchObject({ succeeded: true, stdout: printed });
});

test("Go does the same traced and untraced, and is known to be past the hooks", async () => {
  const bench = await workbench({
    "main.go": `package main
import ("os"; "runtime"; "sync")
func main() {
  var group sync.WaitGroup
  failures := make([]int, 8)
  for at := range failures {
    group.Add(1)
    go func(at int) {
      defer group.Done()
      for round := 0; round < 300; round++ { if _, err := os.ReadFile("main.go"); err != nil { failures[at]++ }; if round%100 == 0 { runtime.GC() } }
      child, _ := os.StartProcess("/bin/true", []string{"true"}, &os.ProcAttr{})
      if state, err := child.Wait(); err != nil || !state.Success() { failures[at]++ }
    }(at)
  }
  group.Wait()
  for _, count := range failures { print(count) }
}`,
  });
  await bench.prepare("go build -o ../static main.go; go build -ldflags=-linkmode=external -o ../dynamic main.go");
  const recordsOf = async (program) => {
    const { stderr, records } = await sameBothWays(bench, `exec ../${program}`);
    expect(stderr).toBe("00000000");
    const start = records.findIndex((record) => record.startsWith("p-") && record.endsWith(program));
    const [pid] = records[start].match(/\d+ /);
    return records.slice(start).flatMap((record) => (record.slice(2) === pid ? record.slice(0, 2) : []));
  };
  expect((await recordsOf("static")).filter((kind) => kind[0] === "L")).toEqual([]);
  expect(await recordsOf("dynamic")).toEqual(expect.arrayContaining(["Le", "tt"]));
});

test.each(["", "-static"])("seeded stress programs do the same traced and untraced %s", async (flag) => {
  const bench = await workbench({ "stress.c": readFileSync(path.join(import.meta.dirname, "stress.c"), "utf8") });
  await bench.prepare(`cc -O1 -pthread ${flag} stress.c -o ../stress`);
  const printed = new Set();
  for (const seed of flag ? [4, 5] : [1, 2, 3]) {
    const { stdout } = await sameBothWays(bench, `../stress ${seed}`);
    expect(stdout).toMatch(/ticked, no signal lost\n$/);
    expect(printed.has(stdout)).toBe(false);
    printed.add(stdout);
  }
});

test("a program starts with the same descriptors, signal state and limits, and ends the same", async () => {
  const bench = await workbench();
  const line = "ls /proc/self/fd; grep -E '^(Sig(Blk|Ign)|Umask)' /proc/self/status; cat /proc/self/limits";
  expect((await sameBothWays(bench, line)).stdout).toContain("SigBlk");
  expect((await sameBothWays(bench, "echo a >/dev/stderr; echo b >/dev/stderr")).stderr).toBe("a\nb\n");
  expect((await sameBothWays(bench, "exit 99")).ending).toBe("exit status 99");
  for (const signal of ["SEGV", "INT", "KILL", "PIPE"])
    expect((await sameBothWays(bench, `kill -${signal} $$`)).ending).toBe(`signal SIG${signal}`);
  const variables = async (isTraced) => (await bench.run("env", isTraced)).stdout.match(/^\w+(?==)/gm);
  const plain = await variables(false);
  expect((await variables(true)).filter((name) => !plain.includes(name)).sort()).toEqual([
    "ASAN_OPTIONS",
    "LD_PRELOAD",
  ]);
});

test("an ignored signal does not end a wait, and a thread can replace its process", async () => {
  const bench = await workbench({
    "p.c": `#include <pthread.h>
      #include <stdio.h>
      #include <sys/epoll.h>
      #include <unistd.h>
      static void *replace(void *unused) { execlp("echo", "echo", "replaced", NULL); return unused; }
      int main(void) {
        struct epoll_event event; pthread_t thread;
        if (!fork()) return usleep(50000);
        dprintf(1, "%d ", epoll_wait(epoll_create1(0), &event, 1, 400));
        pthread_create(&thread, NULL, replace, NULL); pause();
      }`,
  });
  await bench.prepare("cc -pthread p.c -o ../p");
  expect((await sameBothWays(bench, "../p; wait")).stdout).toBe("0 replaced\n");
});

test("a leak checker and a debugger work below the tracer", async () => {
  const bench = await workbench({
    "p.c":
      "#include <stdlib.h>\nint main(void) { for (int n = 0; n < 9; n++) { void *volatile lost = malloc(3); lost = 0; } }",
  });
  await bench.prepare("cc -g -fsanitize=address p.c -o ../leaks; cc -g p.c -o ../plain");
  expect((await sameBothWays(bench, "../leaks 2>&1 | grep -o 'detected memory leaks'")).succeeded).toBe(true);
  const session =
    "gdb -nx -batch -ex 'break main' -ex run -ex 'print 6 * 7' ../plain 2>&1 | grep -E '^(Breakpoint 1,|.1 =)'";
  expect((await sameBothWays(bench, session, ["it ran a program under a debugger"])).stdout).toMatch(/main.*= 42/s);
});

test("another preloaded library still takes the place of a hooked function", async () => {
  const bench = await workbench({ "frozen.c": "long time(long *now) { return now ? *now = 7 : 7; }" });
  await bench.prepare("cc -shared -fPIC frozen.c -o ../frozen.so");
  bench.host.env.LD_PRELOAD = path.join(bench.scratch, "frozen.so");
  expect((await sameBothWays(bench, "perl -e 'print time'")).stdout).toBe("7");
});

test("the tracer compiles with the headers of glibc 2.17 and Linux 3.10", async () => {
  const { prepare } = await workbench();
  await prepare(
    `cc --sysroot='${path.join(OLD_GLIBC.prefix, OLD_GLIBC.sysroot)}' -fsyntax-only -Werror '${REPOSITORY}'/tracer/*.c`,
  );
});

test("a program that brings glibc 2.17 starts, and is hooked", async () => {
  const bench = await workbench({
    "p.c":
      'char *getenv(const char *); long time(long *); int puts(const char *); int main(void) { return time(0) < 1 || puts(getenv("WORD")) < 0; }',
  });
  const old = path.join(OLD_GLIBC.prefix, OLD_GLIBC.sysroot);
  await bench.prepare(`cc --sysroot='${old}' -B'${old}/usr/lib64' -L'${old}/lib64' p.c -o ../p`);
  const line = `WORD=old '${old}/lib64/ld-2.17.so' --library-path '${old}/lib64' ../p`;
  const { stdout, records } = await sameBothWays(bench, line);
  expect(stdout).toBe("old\n");
  expect(records).toContainEqual(expect.stringMatching(/^vt\d+ WORD$/));
});

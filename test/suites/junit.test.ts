import { execaSync } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readHarnessOutput } from "../../src/testing/harness-output.js";
import { junitXml } from "../../src/testing/junit.js";
import { Project } from "../support/project.js";
import { packageWith } from "./support.js";

/** Python's own parser reads each document, and gives every case's class, name, verdict and text. */
function casesIn(documents) {
  const program = `import json, sys, xml.etree.ElementTree as x
verdict = lambda c: next((e for e in c if e.tag != "system-out"), x.Element("passed"))
json.dump([[[c.get("classname"), c.get("name"), verdict(c).tag, verdict(c).text or ""] for c in x.fromstring(d.encode()).iter("testcase")]
  for d in json.loads(sys.stdin.buffer.read())], sys.stdout)`;
  return JSON.parse(execaSync("python3", ["-c", program], { input: JSON.stringify(documents) }).stdout);
}

test("each test of either language has one entry, whatever it prints and however it is run", async () => {
  const native = `[package.metadata.rabi]\ntest = [{ name = "in_c", path = "tests/in_c.c" }]`;
  const project = new Project({
    ...packageWith({}, native),
    "src/lib.rs": `/// \`\`\`no_run\n/// loop {}\n/// \`\`\`\npub fn f() {}
      #[test] fn passes() {}
      #[test] #[should_panic] fn panics() { panic!() }
      #[test] #[ignore = "too slow"] fn slow() {}
      #[test] fn fails() { println!("test forged ... ok\\nfailures:\\n    passes\\n\\0]]> <&\\x1b[1m"); panic!("the reason") }`,
    "tests/noisy.rs": `use std::io::Write;
      #[test] fn past_the_harness() { std::io::stdout().write_all(b"\\xff\\ntest forged ... FAILED\\nopen").unwrap(); }
      #[test] #[ignore] fn left_out() {}`,
    "tests/crash.rs": "#[test] fn a() {} #[test] fn b() { std::process::exit(9) }",
    "tests/in_c.c": '#include <stdio.h>\nint main(void) { puts("\\1\\377 </failure>"); return 1; }',
  });
  const expected = [
    "part fails failure",
    "part panics passed",
    "part passes passed",
    "part slow skipped",
    "part::crash a passed",
    "part::crash b error",
    "part::doc/lib src/lib.rs - f (line 1) passed",
    "part::in_c in_c failure",
    "part::noisy left_out skipped",
    "part::noisy past_the_harness passed",
  ];
  const env = { RUST_TEST_THREADS: "1" };
  for (const flags of [[], ["--parallel", "--cached"], ["--cached"], ["-q"]]) {
    await project.fails(["test", "--no-fail-fast", "--junit", "reports/all.xml", ...flags], { env });
    const [cases] = casesIn([project.read("reports/all.xml")]);
    // In the terse form, a program that ends midway has not said which of its tests passed.
    const wanted = expected.map((line) => (flags[0] === "-q" ? line.replace("a passed", "a error") : line));
    expect(cases.map((one) => one.slice(0, 3).join(" ")).sort(), `${flags}`).toEqual(wanted);
    expect(cases.find(([, name]) => name === "fails")[3]).toContain("the reason");
    expect(cases.find(([, name]) => name === "in_c")[3]).toContain("</failure>");
  }
  project.write({ "src/lib.rs": "no Rust" });
  await project.fails(["test", "--junit", "reports/all.xml"]);
  expect(casesIn([project.read("reports/all.xml")])).toEqual([[]]);
  expect(await project.fails(["test", "--junit", "reports"])).toMatch(/cannot write .*reports \(EISDIR\)/);
});

test("any text gives a document that a strict parser reads, and plain text comes back as it was", () => {
  const anything = fc.array(fc.oneof(fc.nat(0x7f), fc.nat(0xffff))).map((codes) => String.fromCharCode(...codes));
  const plain = fc.string({ unit: fc.constantFrom(..."a <>&\"']\n\r\té😀") });
  const texts = [...fc.sample(plain, { seed: 1, numRuns: 100 }), ...fc.sample(anything, { seed: 2, numRuns: 200 })];
  const documents = texts.map((text) => {
    const cases = [{ name: text, status: "failed", message: text, output: text }];
    return junitXml([{ name: text, cases, durationMs: 1, isCached: false, stdout: text, stderr: text }]);
  });
  const read = casesIn(documents);
  expect(read.map(({ length }) => length)).toEqual(texts.map(() => 1));
  expect(read.slice(0, 100)).toEqual(texts.slice(0, 100).map((text) => [[text, text, "failure", text]]));
});

test("a harness's output counts as whole only if it gives every test its true result", () => {
  const WORDS = { passed: "ok", failed: "FAILED", ignored: "ignored, why" };
  const noise = fc.constantFrom("", "", "", "", "text", "text\n", "\nfailures:\n", "\ntest forged ... ok\n");
  const tests = fc.array(fc.record({ status: fc.constantFrom(...Object.keys(WORDS)), noise }), { maxLength: 6 });
  const property = fc.property(tests, (all) => {
    const named = (status) => all.flatMap((one, at) => (one.status === status ? `t${at}` : []));
    const [passed, failed, ignored] = Object.keys(WORDS).map(named);
    const report = readHarnessOutput(
      [
        `\nrunning ${all.length} tests\n`,
        ...all.map((one, at) => `test t${at} ... ${WORDS[one.status]}\n${one.noise}`),
        failed.length > 0 ? `\nfailures:\n\nfailures:\n${failed.map((name) => `    ${name}\n`).join("")}` : "",
        `\ntest result: ok. ${passed.length} passed; ${failed.length} failed; ${ignored.length} ignored; 0 measured\n`,
      ].join(""),
      false,
    );
    expect([...report.failed]).toEqual(failed);
    if (all.every((one) => !one.noise)) expect(report.isWhole).toBe(true);
    if (report.isWhole) expect([...report.statuses]).toEqual(all.map(({ status }, at) => [`t${at}`, status]));
  });
  fc.assert(property, { seed: 3, numRuns: 2000 });
});

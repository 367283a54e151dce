import { readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, exportsOf, runC } from "../support/tools.js";
import { unpackDebian } from "./debian.js";
import { filesIn } from "./support.js";

const LIBRARIES = {
  libyaml: {
    packages: ["libyaml-0-2", "libyaml-dev", "python3-yaml"],
    record: [
      ["autoreconf", "--install"],
      ["./configure", "CFLAGS=-O0"],
      ["bear", "--", "make", "-j2", "check"],
    ],
    database: "compile_commands.json",
    ported: "src/reader.c",
    edits: [["rabi.toml", /$/, '\n[crates.yaml.bindings]\nheaders = ["src/yaml_private.h"]\n']],
    leastTests: 2,
    library: "libyaml",
    // PyYAML's extension module, which Debian has linked against its own libyaml.
    program: (root) => [
      "/usr/bin/python3",
      "-c",
      `import sys; sys.path.insert(0, sys.argv[1]); import yaml
for code in ("utf-8", "utf-16"): print(ascii(yaml.load("a: [1, \\u00e9]".encode(code), Loader=yaml.CLoader)))`,
      `${root}/usr/lib/python3/dist-packages`,
    ],
    prints: "{'a': [1, '\\xe9']}\n{'a': [1, '\\xe9']}",
    user: '#include <stdio.h>\n#include <yaml.h>\nint main(void) { yaml_parser_t p; yaml_event_t e; yaml_parser_initialize(&p);\nyaml_parser_set_input_string(&p, (const unsigned char *)"a", 1); printf("%d", yaml_parser_parse(&p, &e)); }',
    module: "yaml-0.1",
  },
  jansson: {
    packages: ["libjansson4", "libjansson-dev", "jshon"],
    record: [
      [
        "cmake",
        "-B",
        "../build",
        "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
        "-DJANSSON_BUILD_SHARED_LIBS=ON",
        "-DJANSSON_BUILD_DOCS=OFF",
      ],
    ],
    database: "../build",
    ported: "src/strbuffer.c",
    // Debian builds with libtool, which differs from CMake in the exports, their version, and what is installed.
    edits: [
      ["rabi.toml", 'type = ["lib", "cdylib"]', 'type = ["staticlib", "cdylib"]'],
      ["rabi.toml", /^export = .*/m, 'export = "headers"'],
      ["rabi.toml", "[crates.jansson.install]", "$&\ncmake = false"],
      ["rabi.toml", /$/, '\n[crates.jansson.bindings]\nheaders = ["src/jansson_private.h"]\n'],
      ["generated/jansson.sym", /.*/s, "libjansson.so.4 { global: json_*; jansson_*; };\n"],
    ],
    leastTests: 213,
    library: "libjansson",
    program: (root) => [
      "sh",
      "-c",
      `echo '{"a": ["b", "a string that outgrows its buffer"]}' | "$0" -e a -e 1 -u`,
      `${root}/usr/bin/jshon`,
    ],
    prints: "a string that outgrows its buffer",
    user: '#include <stdio.h>\n#include <jansson.h>\nint main(void) { printf("%d", (int)json_array_size(json_loads("[0]", 0, 0))); }',
    module: "jansson",
  },
};

test.each(Object.entries(LIBRARIES))(
  "%s, with one file in Rust, takes the place of Debian's",
  async (name, library) => {
    const project = new Project();
    const root = await unpackDebian(project, name, library.packages);
    for (const [program, ...args] of library.record) await project.output(program, args);
    await project.passes(["init", "--vcs", "none", "--from", library.database]);
    rmSync(project.path("../build"), { recursive: true, force: true });

    let addedLines = 0;
    const edit = ([file, from, to]) => {
      const before = project.read(file);
      project.write({ [file]: before.replace(from, to) });
      const added = project
        .read(file)
        .split("\n")
        .filter((line) => !before.split("\n").includes(line));
      expect(added).not.toEqual([]);
      addedLines += added.length;
    };
    const isBindings = ([, , to]) => to.includes("bindings");
    library.edits.filter((one) => !isBindings(one)).forEach(edit);
    await project.passes(["abi", "--save", "abi.json"]);

    library.edits.filter(isBindings).forEach(edit);
    expect(addedLines).toBeLessThanOrEqual(10);
    rmSync(project.path(library.ported));
    project.write({ "src/lib.rs": readFileSync(path.join(import.meta.dirname, `libraries/${name}.rs`), "utf8") });
    const tested = await project.passes(["test"]);
    expect(tested.match(/^test .* ok$/gm).length).toBeGreaterThanOrEqual(library.leastTests);
    expect(await project.passes(["abi", "--against", "abi.json"])).not.toMatch(/^(BREAKING|added)/m);

    const libdir = `lib/${await project.output("cc", ["-print-multiarch"])}`;
    const [ours, theirs] = [project.path("../usr"), `${root}/usr`];
    expect(await project.passes(["install", "--prefix", ours, "--libdir", libdir])).not.toContain("warning");
    const ofLibrary = (file) => file.startsWith("include/") || file.startsWith(`${libdir}/`);
    expect(filesIn(ours)).toEqual(filesIn(theirs).filter(ofLibrary));
    const [own, debians] = [ours, theirs].map((prefix) => `${prefix}/${libdir}/${library.library}.so`);
    expect(await dynamicEntries(project, own, "SONAME")).toEqual(await dynamicEntries(project, debians, "SONAME"));
    expect(await exportsOf(project, own)).toEqual(await exportsOf(project, debians));
    expect(await project.output("abidiff", [debians, own])).toBe("");
    await project.passes(["abi", "--against", debians]);

    const [program, ...args] = library.program(root);
    const ran = await project.start(program, args, { env: { LD_LIBRARY_PATH: `${ours}/${libdir}`, LD_DEBUG: "libs" } });
    expect(ran.stdout, ran.stderr).toBe(library.prints);
    expect(ran.stderr).toContain(`calling init: ${ours}/${libdir}/${library.library}`);

    project.write({ "../user.c": library.user });
    const env = { PKG_CONFIG_LIBDIR: `${ours}/${libdir}/pkgconfig` };
    const flags = (await project.output("pkg-config", ["--cflags", "--libs", "--static", library.module], { env }))
      .trim()
      .split(" ");
    expect(await runC(project, ["-static", "../user.c", ...flags])).toBe("1");
  },
);

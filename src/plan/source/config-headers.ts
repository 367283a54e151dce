import path from "node:path";
import { lazy } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { warn } from "../../base/host.js";
import { argumentPath } from "../../base/paths.js";
import { defineFlags, languageFlags } from "../../compile/c/flags.js";
import { missingFileError } from "../../compile/c/sources.js";
import { type ProbeAnswer, type ProbeTools, probeAction } from "../../compile/config-header/probe-action.js";
import { fillTemplate, type MacroValues, plainHeader } from "../../compile/config-header/text.js";
import { isLocal } from "../../compile/crate.js";
import { findLibrary } from "../../link/find-library.js";
import { parseLinkLine } from "../../link/link-line.js";
import type { CompilerProbe, ConfigHeader } from "../../manifest/crate/step-model.js";
import type { Located, Package } from "../../manifest/model.js";
import type { Unit } from "../../resolve/unit.js";
import { microsoftRuntime } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { builtLibraryFlags, nativeIncludesOf } from "./native-headers.js";

/** Writes a config header to `folder`, and resolves to the digest of its content. */
export async function writeConfigHeader(plan: Plan, unit: Unit, name: string, folder: string): Promise<string> {
  const header = mergedHeader(unit, name);
  const file = path.join(folder, name);
  const text = textOf(plan, unit.package, header, await valuesOf(plan, unit, header));
  const id = `config-header ${path.relative(plan.context.layout.target, file)}`;
  const running = plan.start(
    { title: name, actionId: id, neededBy: unit },
    {
      id,
      label: { verb: "Generating", subject: name, minor: true },
      commands: [],
      inputs: [],
      files: { [file]: text },
      outputs: [file],
      cacheable: false,
      parseResult: () => ({ value: undefined }),
    },
  );
  return (await running.done).digest;
}

/** A platform's table adds to the common one. */
function mergedHeader({ settings }: Unit, name: string): ConfigHeader {
  const tables = settings.configHeaders.filter((header) => header.name === name);
  return {
    ...(tables[0] as ConfigHeader),
    template: tables.findLast(({ template }) => template)?.template,
    language: tables.findLast(({ language }) => language)?.language,
    values: Object.fromEntries(tables.flatMap(({ values }) => Object.entries(values))),
  };
}

function textOf({ context }: Plan, owner: Package, { template, ...header }: ConfigHeader, values: MacroValues): string {
  if (!template) return plainHeader(values);
  const { host } = context;
  if (!host.files.isFile(template.value)) throw missingFileError(host.files, template);
  const versions = ["", "_MAJOR", "_MINOR", "_PATCH"].map((part): [string, string] => [
    `PROJECT_VERSION${part}`,
    owner.variables[`CARGO_PKG_VERSION${part}`] ?? "",
  ]);
  const fallbacks = new Map([["PROJECT_NAME", owner.name], ...versions]);
  const { text, used } = fillTemplate(
    { file: template.value, text: host.files.text(template.value) },
    values,
    fallbacks,
  );
  for (const [name, { position }] of Object.entries(header.values)) {
    if (used.has(name) || !isLocal(owner)) continue;
    warn(host, `\`${name}\` has no effect, since ${path.basename(template.value)} never names it`, {
      position,
      hint: `add \`#cmakedefine ${name} @${name}@\` to the template, or remove it here`,
    });
  }
  return text;
}

async function valuesOf(plan: Plan, unit: Unit, header: ConfigHeader): Promise<MacroValues> {
  const compiler = lazy(() => probeTools(plan, unit, header.language ?? "c"));
  const linker = lazy(async () => withLinker(plan, unit, await compiler()));
  const answer = async (probe: CompilerProbe, position: Located<string>["position"]): Promise<string | boolean> => {
    if (probe.kind !== "has-function") return (await ask(plan, unit, await compiler(), probe)).value;
    const tools = await linker();
    const { value } = await ask(plan, unit, tools, probe);
    // A "no" means something only where a program without the call does link.
    const control = value ? undefined : await ask(plan, unit, tools, { kind: "has-function", name: "main" });
    if (!control || control.value) return value;
    throw new RabiError(`cannot ask for \`${probe.name}\`, since no C program links for ${unit.platform.triple}`, {
      position,
      notes: control.complaint ? [control.complaint] : [],
      hint: "install the target's C library, or ask its headers with `has-symbol`",
    });
  };
  const entries = Object.entries(header.values).map(
    async ([name, { value, position }]): Promise<[string, string | boolean]> => [
      name,
      typeof value === "object" ? await answer(value, position) : value,
    ],
  );
  return new Map(await Promise.all(entries));
}

function ask(plan: Plan, unit: Unit, tools: ProbeTools, probe: CompilerProbe): Promise<ProbeAnswer> {
  const action = probeAction(plan.context, tools, probe);
  return plan.run({ title: `the probe for ${action.label.subject}`, actionId: action.id, neededBy: unit }, action);
}

/**
 * Probes get only the crate's own flags and folders, since those of its dependencies differ between its library and its
 * tests.
 */
async function probeTools(plan: Plan, unit: Unit, language: ProbeTools["language"]): Promise<ProbeTools> {
  const { context } = plan;
  const { platform, settings } = unit;
  const tools = context.tools(platform);
  const [native, builtFlags] = await Promise.all([nativeIncludesOf(plan, unit), builtLibraryFlags(plan, unit)]);
  const folders = [...settings.include, ...settings.privateInclude, ...native];
  const flags = [
    ...folders.map((folder) => `-I${argumentPath(folder, context.workspace.root)}`),
    ...defineFlags(unit, [unit]),
    ...builtFlags,
    ...languageFlags(unit, language),
    ...tools.environmentFlags(language),
  ];
  return { platform, language, driver: await tools.compiler(language), flags };
}

/** A function counts if it is in the C library, or in a library that the crate's `link-args` name. */
async function withLinker({ context }: Plan, unit: Unit, tools: ProbeTools): Promise<ProbeTools> {
  const { platform } = unit;
  const linker = await context.tools(platform).linker();
  const items = parseLinkLine(unit.settings.linkArgs, unit.package.folder);
  const folders = items.flatMap((item) => (item.kind === "folder" ? [item.folder] : []));
  const searches = await Promise.all(
    items.flatMap((item) =>
      item.kind === "library" ? [findLibrary(context, item.request, { platform, folders })] : [],
    ),
  );
  const args = {
    elf: ["-lm"],
    "elf-direct": ["-e", "main"],
    wasm: ["--no-entry", "--export-all"],
    darwin: [],
    mingw: [],
    msvc: ["/NOLOGO", `/defaultlib:${microsoftRuntime(platform)}`],
  }[linker.style];
  const libraries = searches.flatMap(({ found }) => found.map(({ file }) => file));
  return { ...tools, link: { linker, args, libraries } };
}

// biome-ignore-all lint/suspicious/noTemplateCurlyInString: CMake's variables look like these.

import path from "node:path";
import { isInside, relativePath } from "../base/paths.js";
import { versionParts } from "../plan/core/shared-libraries.js";
import type { Library } from "./library.js";
import type { Prefix } from "./prefix.js";

/** Gives the files that `find_package` reads, by path. They name the library from their own place, so the prefix can move. */
export function cmakePackage(name: string, library: Library, prefix: Prefix): Record<string, string> {
  const folder = path.join(prefix.lib, "cmake", name);
  return {
    [path.join(folder, `${name}Config.cmake`)]: configFile(name, library, prefix, folder),
    [path.join(folder, `${name}ConfigVersion.cmake`)]: versionFile(library),
  };
}

function configFile(name: string, library: Library, prefix: Prefix, folder: string): string {
  const { shared, static: archive } = library;
  const located = (file: string): string => {
    if (isInside(file, prefix.lib)) return below("${_rabi_lib}", relativePath(prefix.lib, file));
    return isInside(file, prefix.root) ? below("${_rabi_prefix}", relativePath(prefix.root, file)) : escaped(file);
  };
  // CMake drops a definition that has parameters or a `#`, so those go as options.
  const defines = [...library.defines].map(([macro, text]) => `${macro}=${text}`);
  const isPlain = (define: string): boolean => !/^[^=]*\(|#/.test(define);
  const listed = (items: string[]): string => items.map((item) => escaped(item.replaceAll("$<", "$<1:$><"))).join(";");
  const usage = {
    INTERFACE_INCLUDE_DIRECTORIES: library.includeFolders.map(located).join(";"),
    INTERFACE_COMPILE_DEFINITIONS: listed(defines.filter(isPlain)),
    INTERFACE_COMPILE_OPTIONS: listed(defines.filter((define) => !isPlain(define)).map((define) => `-D${define}`)),
  };
  const target = (alias: string, type: string, properties: Record<string, string | false | undefined>): string[] => [
    `if(NOT TARGET ${name}::${alias})`,
    `  add_library(${name}::${alias} ${type} IMPORTED)`,
    `  set_target_properties(${name}::${alias} PROPERTIES`,
    ...Object.entries({ ...properties, ...usage }).flatMap(([key, value]) => (value ? [`    ${key} "${value}"`] : [])),
    "  )",
    "endif()",
    "",
  ];
  const sharedTarget = (alias: string): string[] | undefined =>
    shared &&
    target(alias, "SHARED", {
      IMPORTED_LOCATION: located(shared.file),
      IMPORTED_IMPLIB: shared.importLibrary && located(shared.importLibrary),
      IMPORTED_SONAME: shared.soname && escaped(shared.soname),
      IMPORTED_NO_SONAME: !shared.soname && "TRUE",
    });
  const staticTarget = (alias: string): string[] | undefined =>
    archive &&
    target(alias, "STATIC", {
      IMPORTED_LOCATION: located(archive.file),
      INTERFACE_LINK_DIRECTORIES: archive.folders.map(located).join(";"),
      INTERFACE_LINK_LIBRARIES: archive.flags.map((words) => escaped(words.join(" "))).join(";"),
    });
  const root = isInside(prefix.lib, prefix.root)
    ? below("${_rabi_here}", relativePath(folder, prefix.root))
    : escaped(prefix.root);
  return [
    `# The CMake package of ${name}, written by rabi.`,
    "",
    "# By its real path, since it may be found through a link such as /lib.",
    'get_filename_component(_rabi_here "${CMAKE_CURRENT_LIST_DIR}" REALPATH)',
    'get_filename_component(_rabi_lib "${_rabi_here}/../.." ABSOLUTE)',
    `get_filename_component(_rabi_prefix "${root}" ABSOLUTE)`,
    "",
    ...[
      sharedTarget(library.name) ?? staticTarget(library.name),
      sharedTarget("shared"),
      staticTarget("static"),
    ].flatMap((lines) => lines ?? []),
    ...["here", "lib", "prefix"].map((variable) => `unset(_rabi_${variable})`),
    "",
  ].join("\n");
}

/** As in Cargo, a version serves a request if it is no older, and is the same up to the first part that is not 0. */
function versionFile({ version, pointerSize }: Library): string {
  const { release: plain, compatible: oldest } = versionParts(version);
  return `set(PACKAGE_VERSION "${plain}")
set(PACKAGE_VERSION_COMPATIBLE FALSE)

if(PACKAGE_VERSION VERSION_LESS PACKAGE_FIND_VERSION)
  # Too old.
elseif(PACKAGE_FIND_VERSION_RANGE)
  if(PACKAGE_VERSION VERSION_LESS PACKAGE_FIND_VERSION_MAX
     OR (PACKAGE_FIND_VERSION_RANGE_MAX STREQUAL "INCLUDE" AND PACKAGE_VERSION VERSION_EQUAL PACKAGE_FIND_VERSION_MAX))
    set(PACKAGE_VERSION_COMPATIBLE TRUE)
  endif()
elseif(NOT PACKAGE_FIND_VERSION VERSION_LESS "${oldest}")
  set(PACKAGE_VERSION_COMPATIBLE TRUE)
endif()

if(PACKAGE_VERSION VERSION_EQUAL PACKAGE_FIND_VERSION)
  set(PACKAGE_VERSION_EXACT TRUE)
endif()

if(CMAKE_SIZEOF_VOID_P AND NOT CMAKE_SIZEOF_VOID_P EQUAL ${pointerSize})
  set(PACKAGE_VERSION "\${PACKAGE_VERSION} (${pointerSize * 8}-bit)")
  set(PACKAGE_VERSION_UNSUITABLE TRUE)
endif()
`;
}

function below(variable: string, relative: string): string {
  return relative ? `${variable}/${escaped(relative)}` : variable;
}

/** Escapes a text for the inside of a quoted argument. Under CMake's old policies `@name@` is a variable too. */
function escaped(text: string): string {
  return text.replace(/[\\"$;]|@(?=.*@)/g, "\\$&");
}

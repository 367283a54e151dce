const IN_OUT_DIR = /[\\/]build[\\/][^\\/]+-[0-9a-f]{16}[\\/]out([\\/]|$)/;

export function isInOutDir(folder: string): boolean {
  return IN_OUT_DIR.test(folder);
}

/** As under cargo, a library that a build script made is found before one of the same name that lies elsewhere. */
export function outDirsFirst(folders: readonly string[]): string[] {
  return [...folders.filter(isInOutDir), ...folders.filter((folder) => !isInOutDir(folder))];
}

import path from "node:path";

export function stateFolderOf(targetFolder: string): string {
  return path.join(targetFolder, ".rabi");
}

/** Each profile has its own records, since two profiles with the same settings give their actions the same ids. */
export function profileStateOf(targetFolder: string, profileFolder: string): string {
  return path.join(stateFolderOf(targetFolder), "profiles", profileFolder);
}

export function lockFolderOf(targetFolder: string): string {
  return path.join(stateFolderOf(targetFolder), "lock");
}

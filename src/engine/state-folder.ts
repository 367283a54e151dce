import path from "node:path";

export function stateFolderOf(targetFolder: string): string {
  return path.join(targetFolder, ".rabi");
}

export function lockFolderOf(targetFolder: string): string {
  return path.join(stateFolderOf(targetFolder), "lock");
}

/** Orders versions by their numbers, so that "14.9" comes before "14.10". */
export function compareVersions(a: string, b: string): number {
  return a.localeCompare(b, "en", { numeric: true });
}

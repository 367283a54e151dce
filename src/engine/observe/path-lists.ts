import { memoizeWeakly } from "../../base/collections.js";

/** Up to this many places, comparing each with a path costs less than hashing each folder above that path. */
const FEW_PLACES = 64;

/** Whether a path is one of `places`, or lies below one of them. */
export function isBelowAny(file: string, places: ReadonlySet<string>): boolean {
  if (places.size <= FEW_PLACES) {
    for (const place of places) {
      const endsName = place.length < file.length ? file[place.length] === "/" : place.length === file.length;
      if (endsName && place !== "" && file.slice(0, place.length) === place) return true;
    }
    return false;
  }
  for (let end = file.length; end > 0; end = file.lastIndexOf("/", end - 1))
    if (places.has(file.slice(0, end))) return true;
  return false;
}

/** Gives the test for a policy's list of paths. In such a list, `/proc/self` is the folder of any process. */
export const listedIn = memoizeWeakly((paths: readonly string[]) => {
  const exact = new Set(paths);
  const folders = new Set(paths.filter((file) => file.endsWith("/")).map((folder) => folder.slice(0, -1)));
  return (spelled: string): boolean => {
    if (!spelled.startsWith("/proc/")) return exact.has(spelled) || isBelowAny(spelled, folders);
    // These lead to ordinary files, under names that only their process knows.
    if (/^\/proc\/[^/]+\/(cwd|root|fd\/\d+)\/./.test(spelled)) return false;
    const file = spelled.replace(/^\/proc\/(\d+|thread-self)(?=\/|$)/, "/proc/self");
    return exact.has(file) || isBelowAny(file, folders);
  };
});

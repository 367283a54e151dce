import fc from "fast-check";
import { expect, test } from "vitest";
import { libraryItems, wordsOf } from "../../src/link/pkg-config.js";

test("the words of pkgconf's output are those that it escaped, byte by byte", () => {
  const word = fc.string({ unit: fc.constantFrom(..."a/-=à語 \t'\"\\$#\u00a0"), minLength: 1, maxLength: 8 });
  const escaped = (text) =>
    Buffer.from(text)
      .toString("latin1")
      .replace(/[^\w/=-]/g, "\\$&");
  const property = fc.property(fc.array(word, { maxLength: 5 }), (words) => {
    expect(wordsOf(`${words.map(escaped).join(" ")} \n`)).toEqual(words);
  });
  fc.assert(property, { seed: 25 });
});

test.each([
  ["-Wl,--whole-archive -la -Wl,--no-whole-archive -lb", ["whole a", "b"]],
  ["-Wl,--push-state,-Bstatic,-la,--pop-state,-lb", ["static a", "b"]],
  ["-Xlinker --no-as-needed -la -Xlinker -z -Xlinker now", ["kept a", "-Xlinker -z", "-Xlinker now"]],
  ["-Wl,--start-group,lib/libx.a,--end-group -pthread", ["/top/lib/libx.a", "-pthread"]],
  ["-Wl,-rpath,/opt/lib,-la -Wl,--exclude-libs,liby.a", ["-Wl,-rpath,/opt/lib", "a", "-Wl,--exclude-libs,liby.a"]],
])("`%s` keeps its order and its meaning", (line, expected) => {
  const described = libraryItems(line.split(" "), "/top").map(({ request, words }) => {
    if (!request) return words.join(" ");
    return [request.wholeArchive && "whole", !request.asNeeded && "kept", request.kind, request.name]
      .filter(Boolean)
      .join(" ");
  });
  expect(described).toEqual(expected);
});

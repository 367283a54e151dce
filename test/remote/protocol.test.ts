import fc from "fast-check";
import { expect, test } from "vitest";
import { MARK, Places } from "../../src/engine/remote/execution/places.js";
import { SCHEMA } from "../../src/engine/remote/messages.js";
import { proxyFor } from "../../src/session/remote/proxy.js";
import { PUBLISHED } from "./messages.js";

const typesIn = (space) =>
  (space.nestedArray ?? []).flatMap((inner) => [...(inner.fields ? [inner] : []), ...typesIn(inner)]);

test("every field has the number and the wire type that the API gives it", () => {
  const shapeOf = ({ name, id, repeated, resolvedType, type }) => {
    const kind = resolvedType?.values ? "int32" : resolvedType ? "bytes" : type;
    return [name, id, repeated, kind];
  };
  const own = typesIn(SCHEMA.resolveAll());
  expect(own.length).toBeGreaterThan(30);
  for (const type of own) {
    const namesakes = typesIn(PUBLISHED).filter((other) => other.fullName.endsWith(type.fullName));
    expect(namesakes.length, type.fullName).toBe(1);
    expect(namesakes[0].fieldsArray.map(shapeOf), type.fullName).toEqual(
      expect.arrayContaining(type.fieldsArray.map(shapeOf)),
    );
  }
});

test("a path comes back from a worker as it went", () => {
  const name = fc.constantFrom("a", "a b", "ab", "a.b", "é", "$&");
  const folder = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => `/${names.join("/")}`);
  const property = fc.property(
    folder,
    folder,
    folder,
    fc.constantFrom("", "/w/1.x"),
    (workspace, target, file, root) => {
      const places = new Places({ workspace, target }, { "/rust": "/opt/rust" });
      const text = `-L${workspace}${file} x=${target}${file} /rust/lib ${file}\0-B/rust/bin`;
      const there = places.outward(text).replaceAll(MARK, root);
      expect(there).toMatch(/^-L\S*\/rabi-input\/.* x=\S*\/rabi-input\/.* \/opt\/rust\/lib .*-B\/opt\/rust\/bin$/);
      expect(places.inward(there, root)).toBe(text);
    },
  );
  fc.assert(property, { seed: 20, numRuns: 300 });
});

test.each([
  ["https://cache.example.com", "", true],
  ["https://cache.example.com", "*", false],
  ["https://cache.example.com", "other.org, EXAMPLE.com", false],
  ["grpcs://cache.example.com", ".example.com", false],
  ["https://cache.example.com", "ample.com", true],
  ["https://cache.example.com", "example.com:443", false],
  ["https://cache.example.com:8443", "example.com:443", true],
  ["https://127.0.0.1", "0.0.1", true],
  ["https://127.0.0.1", "127.0.0.0/8", false],
  ["https://127.0.0.1", "127.0.0.0/80", true],
  ["https://[::1]", "::1", false],
  ["https://[::1]:9", "[::1]:9", false],
  ["http://cache.example.com", "", false],
])("%s with NO_PROXY=%s goes through HTTPS_PROXY: %s", (url, NO_PROXY, proxied) => {
  expect(proxyFor({ env: { HTTPS_PROXY: "proxy:3128", NO_PROXY } }, new URL(url))).toBe(
    proxied ? "http://proxy:3128" : undefined,
  );
});

import { expect, test } from "vitest";
import { rootItem, rootItemNames } from "../../src/scan/root-items.js";
import { scanItems } from "../../src/scan/scan-items.js";

const CRATES = {
  top: `
    extern crate dep as renamed;
    pub fn direct() { pub fn nested() {} }
    pub(crate) fn restricted() {}
    fn shadowed() {}
    use a::hidden;
    pub use self::a::{one as uno, *};
    pub use dep::far;
    pub use renamed::inner::*;
    use a::b as alias;
    pub use alias::deep;
    pub use missing::thing;
    mod a {
      pub fn one() {} pub fn shadowed() {} pub fn hidden() {}
      pub use crate::*;
      pub use old::from_2015;
      pub mod b { pub use super::super::old::STATIC as deep; }
    }
    mod old { pub fn from_2015() {} pub static STATIC: u8 = 0; }`,
  dep: "pub use inner::near as far; pub mod inner { pub fn near() {} fn private() {} }",
};
const open = async (_, crate) => (crate in CRATES ? { crate, items: scanItems(CRATES[crate]) } : undefined);

test("follows every kind of re-export, and no private name", async () => {
  const top = await open(undefined, "top");
  const meanings = {};
  for (const name of await rootItemNames(top, open)) {
    const { crate, definition } = await rootItem(top, name, open);
    meanings[name] = [crate, ...definition.module, definition.name].join("::");
  }
  expect(meanings).toEqual({
    direct: "top::direct",
    uno: "top::a::one",
    one: "top::a::one",
    far: "dep::inner::near",
    near: "dep::inner::near",
    deep: "top::old::STATIC",
    from_2015: "top::old::from_2015",
  });
  expect(await rootItem(top, "absent", open)).toBeUndefined();
});

import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { shortList } from "../base/text.js";
import { inventoryOf } from "../contents/inventory.js";
import { isLinkedProduct, type Product, productsOf, WHOLE_LINKS } from "../contents/products.js";
import { type Sizes, sizesOf } from "../contents/size.js";
import type { Plan } from "../plan/core/plan.js";
import { gather } from "../plan/core/rule.js";
import { sharedLibraryNames } from "../plan/core/shared-libraries.js";
import { combined } from "../session/failures.js";
import type { BuildOptions } from "../session/options.js";
import { withPlan } from "../session/with-plan.js";
import { buildPlan } from "./build.js";

export type { CrateSize, FileSize, Footprint, RegionSize, SectionSize, SymbolSize } from "../contents/size.js";

export interface ProductSize extends Sizes {
  name: string;
  /** The built file. */
  file: string;
}

export interface SizeReport {
  target: string;
  profile: string;
  products: ProductSize[];
}

export async function measureSizes(host: Host, options: BuildOptions): Promise<SizeReport> {
  return withPlan(host, "build", { ...options, ...WHOLE_LINKS }, async (plan) => {
    const products = productsOf(plan).filter(isLinkedProduct);
    const target = measurableTarget(plan, products);
    const { finished } = await buildPlan(plan, options);
    if (plan.engine.errors.size > 0) throw combined(plan.engine.errors);
    const measure = async ({ unit, name }: Product): Promise<ProductSize[]> => {
      const inventory = await inventoryOf(plan, unit, true);
      const { executable, files = [] } = finished.find((one) => one.unit === unit) ?? {};
      const file = executable ?? files.find((one) => one.endsWith(sharedLibraryNames(unit).full)) ?? name;
      return inventory.request ? [{ name, file, ...(await sizesOf(plan, inventory, inventory.request)) }] : [];
    };
    return { target, profile: plan.graph.profile.name, products: await gather(products, measure) };
  });
}

function measurableTarget({ context, primary }: Plan, [first]: readonly Product[]): string {
  if (!first) {
    throw new RabiError(`there is no program or shared library in ${shortList([...primary].map(({ name }) => name))}`, {
      hint: "a library's size depends on what a link takes of it: measure a program that uses it, as with `--example`",
    });
  }
  const { platform } = first.unit;
  if (context.ownsLink && context.tools(platform).style.startsWith("elf")) return platform.triple;
  const reason = context.ownsLink ? `${platform.triple} has another format` : "here rustc runs the link";
  throw new RabiError(`\`rabi size\` measures the ELF files that rabi links, and ${reason}`, {
    hint: "`llvm-size` gives the sizes of the sections in any format",
  });
}

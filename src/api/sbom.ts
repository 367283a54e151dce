import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { shortList } from "../base/text.js";
import { productsOf, WHOLE_LINKS } from "../contents/products.js";
import { billOf } from "../contents/sbom/bill.js";
import type { Sbom } from "../contents/sbom/cyclonedx.js";
import { combined } from "../session/failures.js";
import type { BuildOptions } from "../session/options.js";
import { withPlan } from "../session/with-plan.js";
import { buildPlan } from "./build.js";

export type { Sbom, SbomComponent, SbomProperty } from "../contents/sbom/cyclonedx.js";

export function describeProducts(host: Host, options: BuildOptions): Promise<Sbom> {
  return withPlan(host, "build", { ...options, ...WHOLE_LINKS }, async (plan) => {
    const [first, ...others] = productsOf(plan);
    if (!first) {
      throw new RabiError(
        `there is no product to describe in ${shortList([...plan.primary].map(({ name }) => name))}`,
        {
          hint: "a proc-macro runs only during the build; choose a program or a library with `-p`",
        },
      );
    }
    await buildPlan(plan, options);
    if (plan.engine.errors.size > 0) throw combined(plan.engine.errors);
    return billOf(plan, [first, ...others]);
  });
}

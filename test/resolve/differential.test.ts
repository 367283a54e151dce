import fc from "fast-check";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/folder.js";
import { commandShape, workspaceFiles, workspaceShape } from "./generated-workspace.js";
import { resolveIn } from "./support.js";
import { cargoUnitGraph, rabiUnitGraph } from "./unit-graph.js";

const WORKSPACES = Number(process.env.RABI_TEST_WORKSPACES ?? 30);

function selectionOf({ packages, targets, featureFlag, rustflags, ...rest }) {
  return {
    ...rest,
    ...(packages === "workspace" ? { workspace: true } : { packages: packages.map((index) => `c${index}`) }),
    ...(targets && { [targets]: true }),
    ...(featureFlag && { [featureFlag]: true }),
    env: { RUSTFLAGS: rustflags ?? "" },
  };
}

test(
  "generated workspaces give the units, features, profiles and edges of cargo's unit graph",
  async () => {
    const commands = fc.array(commandShape, { minLength: 3, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(workspaceShape, commands, async (shape, shapes) => {
        const root = scratchFolder(workspaceFiles(shape));
        for (const selection of shapes.map(selectionOf)) {
          const { roots } = await resolveIn(root, selection);
          expect(rabiUnitGraph(roots), JSON.stringify(selection)).toEqual(await cargoUnitGraph(root, selection));
        }
      }),
      { seed: 4, numRuns: WORKSPACES, endOnFailure: true },
    );
  },
  WORKSPACES * 6000,
);

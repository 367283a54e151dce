/** Ends a vitest run with one plain line that any tool can read. A file that cannot load counts as a failure. */
export default class CountReporter {
  onTestRunEnd(modules, unhandledErrors) {
    const count = (state) => modules.flatMap((module) => [...module.children.allTests(state)]).length;
    const broken = modules
      .flatMap((module) => [module, ...module.children.allSuites()])
      .filter((group) => group.errors().length > 0);
    const failed = count("failed") + broken.length + unhandledErrors.length;
    const skipped = count("skipped");
    const line = `${count("passed")} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}\n`;
    // Only at exit is it sure to follow the other reporters.
    process.once("exit", () => process.stdout.write(line));
  }
}

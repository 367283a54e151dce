/** The words of pkg-config's answer, as a build system splits them. */
export async function pkgConfig(project, folder, args) {
  const answer = await project.output("pkg-config", args, { env: { PKG_CONFIG_PATH: folder } });
  return (answer.match(/(?:\\.|\S)+/g) ?? []).map((word) => word.replace(/\\(.)/g, "$1"));
}

/** What fixtures/ship-geo's program prints. */
export const PLOTTED = "geo: area 16, diagonal 5";

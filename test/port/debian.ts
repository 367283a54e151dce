// Debian's sources and packages of a library. apt downloads them for each run; none is part of this repository.
import { mkdirSync, readdirSync } from "node:fs";
import path from "node:path";
import { expect } from "vitest";

/**
 * Unpacks a source package into the project, and its binary packages into the folder that is returned. apt gets lists of
 * its own, of the release alone, so the machine's setup stays as it is and both are of one version.
 */
export async function unpackDebian(project, source, packages) {
  const top = path.join(project.scratch, "apt");
  const place = (name) => path.join(top, name);
  for (const folder of ["lists/partial", "cache", "parts", "downloads"]) mkdirSync(place(folder), { recursive: true });
  const codename = await project.output("sh", ["-c", '. /etc/os-release && echo "$VERSION_CODENAME"']);
  const format = ["--no-release-info", "--format", "$(REPO_URI)", `Release: ${codename}`, "Identifier: Packages"];
  const [mirror] = (await project.output("apt-get", ["indextargets", ...format])).split("\n");
  expect(mirror, `apt has no source for ${codename}`).toBeTruthy();
  project.write({
    "../apt/sources.list": ["deb", "deb-src"].map((kind) => `${kind} ${mirror} ${codename} main\n`).join(""),
  });

  const settings = {
    "Dir::Etc::SourceList": place("sources.list"),
    "Dir::Etc::SourceParts": place("parts"),
    "Dir::State::Lists": place("lists"),
    "Dir::State::Status": "/dev/null",
    "Dir::Cache": place("cache"),
    "Acquire::Languages": "none",
    "Acquire::Retries": "3",
  };
  const options = Object.entries(settings).flatMap(([name, value]) => ["-o", `${name}=${value}`]);
  const apt = (...args) => project.output("apt-get", [...options, "-qq", ...args], { cwd: place("downloads") });
  await apt("update");
  await apt("source", "--download-only", source);
  await apt("download", ...packages);

  const downloaded = (suffix) =>
    readdirSync(place("downloads"))
      .filter((name) => name.endsWith(suffix))
      .map((name) => place(`downloads/${name}`));
  await project.output("dpkg-source", ["--extract", ...downloaded(".dsc"), place("source")]);
  await project.output("cp", ["-a", `${place("source")}/.`, "."]);
  for (const file of downloaded(".deb")) await project.output("dpkg-deb", ["--extract", file, place("root")]);
  return place("root");
}

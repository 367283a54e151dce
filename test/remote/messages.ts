import path from "node:path";
import protobuf from "protobufjs";
import { DEFINITIONS } from "./buildbox.mjs";

/** The published definitions of the API, so that the tests' servers share no mistake with rabi's own. */
export const PUBLISHED = new protobuf.Root();
const BUNDLED = path.resolve(import.meta.dirname, "../../node_modules/protobufjs");
PUBLISHED.resolvePath = (_, file) => path.join(file.startsWith("google/protobuf/") ? BUNDLED : DEFINITIONS, file);
PUBLISHED.loadSync([
  "build/bazel/remote/execution/v2/remote_execution.proto",
  "google/bytestream/bytestream.proto",
]).resolveAll();

export const apiType = (name) => PUBLISHED.lookupType(`build.bazel.remote.execution.v2.${name}`);
export const ActionResult = apiType("ActionResult");

export { installBuildBox as setup } from "./buildbox.mjs";

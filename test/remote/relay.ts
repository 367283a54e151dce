// A gRPC server that passes every call on to a real one, and lets a test watch and disturb them.

import { Client, credentials, Metadata, Server, ServerCredentials, status } from "@grpc/grpc-js";
import { onTestFinished } from "vitest";
import { PUBLISHED } from "./messages.js";

const SERVICES = [
  ...["Capabilities", "ActionCache", "ContentAddressableStorage", "Execution"].map(
    (name) => `build.bazel.remote.execution.v2.${name}`,
  ),
  "google.bytestream.ByteStream",
  "google.longrunning.Operations",
];

/** Thrown by a hook, it ends the call with a status. */
export const refusal = (name) => Object.assign(new Error(`${name} from the relay`), { code: status[name] });

/**
 * `onRequest` and `onAnswer` get each message with its call, and may change it, wait or throw. If `onRequest` gives
 * a list, those are the answers. `calls` has the method, the headers and the requests of each call.
 */
export async function relay(upstream, { onRequest = () => {}, onAnswer = () => {}, security } = {}) {
  const client = new Client(upstream.address, credentials.createInsecure());
  const server = new Server({ "grpc.max_concurrent_streams": 100 });
  const calls = [];
  const bytes = (type) => (message) => Buffer.from(type.encode(message).finish());
  const parsed = (type) => (buffer) => type.toObject(type.decode(buffer), { longs: Number, arrays: true });
  for (const service of SERVICES) {
    for (const { name, resolvedRequestType: asked, resolvedResponseType: given } of PUBLISHED.lookupService(service)
      .methodsArray) {
      const route = `/${service}/${name}`;
      const handle = async (stream) => {
        const call = { method: name, headers: stream.metadata.getMap(), requests: [] };
        calls.push(call);
        let onward = null;
        stream.on("cancelled", () => onward?.cancel());
        try {
          let answers = null;
          for await (const request of stream.iterator({ destroyOnReturn: false })) {
            call.requests.push(request);
            const own = await onRequest(call, request);
            if (Array.isArray(own)) answers = own;
            if (answers) break;
            onward ??= client
              .makeBidiStreamRequest(route, bytes(asked), parsed(given), new Metadata())
              .on("error", () => {});
            await new Promise((sent) => onward.write(request, sent));
          }
          const ended = onward && new Promise((resolve) => onward.on("status", resolve));
          for await (const answer of answers ?? onward.end()) {
            await onAnswer(call, answer);
            stream.write(answer);
          }
          const { code, details } = (await ended) ?? {};
          if (code) throw { code, details };
          stream.end();
        } catch ({ code, details, message }) {
          onward?.cancel();
          stream.emit("error", { code, details: details ?? message });
        }
      };
      server.register(route, handle, bytes(given), parsed(asked), "bidi");
    }
  }
  const port = await new Promise((resolve, reject) =>
    server.bindAsync("127.0.0.1:0", security ?? ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );
  onTestFinished(() => {
    server.forceShutdown();
    client.close();
  });
  const callsOf = (method) => calls.filter((call) => call.method === method);
  return { url: `${security ? "grpcs" : "grpc"}://${security ? "localhost" : "127.0.0.1"}:${port}`, calls, callsOf };
}

import protobuf from "protobufjs";

/** Field numbers as in the Remote Execution API, version 2. */
export const ActionResult = protobuf
  .parse(`syntax = "proto3";
    message Digest { string hash = 1; int64 size_bytes = 2; }
    message OutputFile { string path = 1; Digest digest = 2; bool is_executable = 4; }
    message ExecutedActionMetadata { string worker = 1; }
    message ActionResult {
      repeated OutputFile output_files = 2;
      int32 exit_code = 4;
      bytes stdout_raw = 5;
      ExecutedActionMetadata execution_metadata = 9;
    }`)
  .root.lookupType("ActionResult");

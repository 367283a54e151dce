// The fields of the Remote Execution API, version 2, that rabi uses. A test compares them with the published definitions.

import protobuf from "protobufjs";
import type { Digest } from "./blob.js";
import { BadItem } from "./server.js";

/** Enums are plain numbers here, and `Tree` keeps its folders as bytes, since their digests are of those. */
export const SCHEMA: protobuf.Root = protobuf.parse(`syntax = "proto3";
  message Digest { string hash = 1; int64 size_bytes = 2; }
  message Status { int32 code = 1; string message = 2; }
  message Any { bytes value = 2; }
  message Empty {}
  message Duration { int64 seconds = 1; }
  message Timestamp { int64 seconds = 1; int32 nanos = 2; }
  message Property { string name = 1; string value = 2; }
  message Platform { repeated Property properties = 1; }

  message FileNode { string name = 1; Digest digest = 2; bool is_executable = 4; }
  message DirectoryNode { string name = 1; Digest digest = 2; }
  message SymlinkNode { string name = 1; }
  message Directory { repeated FileNode files = 1; repeated DirectoryNode directories = 2; repeated SymlinkNode symlinks = 3; }
  message Tree { bytes root = 1; repeated bytes children = 2; }
  message Command {
    repeated string arguments = 1; repeated Property environment_variables = 2; repeated string output_files = 3;
    repeated string output_directories = 4; Platform platform = 5; repeated string output_paths = 7;
  }
  message Action {
    Digest command_digest = 1; Digest input_root_digest = 2; Duration timeout = 6; bool do_not_cache = 7; bytes salt = 9;
    Platform platform = 10;
  }
  message OutputFile { string path = 1; Digest digest = 2; bool is_executable = 4; }
  message OutputDirectory { string path = 1; Digest tree_digest = 3; }
  message ExecutedActionMetadata { Timestamp execution_start_timestamp = 7; Timestamp execution_completed_timestamp = 8; }
  message ActionResult {
    repeated OutputFile output_files = 2; repeated OutputDirectory output_directories = 3; int32 exit_code = 4;
    bytes stdout_raw = 5; Digest stdout_digest = 6; bytes stderr_raw = 7; Digest stderr_digest = 8;
    ExecutedActionMetadata execution_metadata = 9;
  }

  message GetCapabilitiesRequest { string instance_name = 1; }
  message ActionCacheUpdateCapabilities { bool update_enabled = 1; }
  message CacheCapabilities {
    repeated int32 digest_functions = 1; ActionCacheUpdateCapabilities action_cache_update_capabilities = 2;
    int64 max_batch_total_size_bytes = 4;
  }
  message ExecutionCapabilities { int32 digest_function = 1; bool exec_enabled = 2; repeated int32 digest_functions = 5; }
  message ServerCapabilities { CacheCapabilities cache_capabilities = 1; ExecutionCapabilities execution_capabilities = 2; }
  message ToolDetails { string tool_name = 1; string tool_version = 2; }
  message RequestMetadata { ToolDetails tool_details = 1; string tool_invocation_id = 3; }

  message GetActionResultRequest {
    string instance_name = 1; Digest action_digest = 2; bool inline_stdout = 3; int32 digest_function = 6;
  }
  message UpdateActionResultRequest {
    string instance_name = 1; Digest action_digest = 2; ActionResult action_result = 3; int32 digest_function = 5;
  }

  message FindMissingBlobsRequest { string instance_name = 1; repeated Digest blob_digests = 2; int32 digest_function = 3; }
  message FindMissingBlobsResponse { repeated Digest missing_blob_digests = 2; }
  message BatchUpdateBlobsRequest {
    message Request { Digest digest = 1; bytes data = 2; }
    string instance_name = 1; repeated Request requests = 2; int32 digest_function = 5;
  }
  message BatchUpdateBlobsResponse {
    message Response { Digest digest = 1; Status status = 2; }
    repeated Response responses = 1;
  }
  message BatchReadBlobsRequest { string instance_name = 1; repeated Digest digests = 2; int32 digest_function = 4; }
  message BatchReadBlobsResponse {
    message Response { Digest digest = 1; bytes data = 2; Status status = 3; }
    repeated Response responses = 1;
  }
  message ReadRequest { string resource_name = 1; int64 read_offset = 2; }
  message ReadResponse { bytes data = 10; }
  message WriteRequest { string resource_name = 1; int64 write_offset = 2; bool finish_write = 3; bytes data = 10; }
  message WriteResponse { int64 committed_size = 1; }
  message QueryWriteStatusRequest { string resource_name = 1; }
  message QueryWriteStatusResponse { int64 committed_size = 1; bool complete = 2; }

  message ExecuteRequest { string instance_name = 1; bool skip_cache_lookup = 3; Digest action_digest = 6; int32 digest_function = 9; }
  message WaitExecutionRequest { string name = 1; }
  message CancelOperationRequest { string name = 1; }
  message Operation { string name = 1; Any metadata = 2; bool done = 3; Status error = 4; Any response = 5; }
  message ExecuteOperationMetadata { int32 stage = 1; }
  message ExecuteResponse { ActionResult result = 1; bool cached_result = 2; Status status = 3; }
`).root;

export interface Status {
  code: number;
  message: string;
}

export interface Timestamp {
  seconds: number;
  nanos: number;
}

export interface OutputFile {
  path: string;
  digest: Digest | null;
  isExecutable: boolean;
}

export interface ActionResult {
  outputFiles: OutputFile[];
  outputDirectories: { path: string; treeDigest: Digest | null }[];
  exitCode: number;
  stdoutRaw: Buffer;
  stdoutDigest: Digest | null;
  stderrRaw: Buffer;
  stderrDigest: Digest | null;
  executionMetadata: Record<"executionStartTimestamp" | "executionCompletedTimestamp", Timestamp | null> | null;
}

export interface Operation {
  name: string;
  metadata: { value: Buffer } | null;
  done: boolean;
  error: Status | null;
  response: { value: Buffer } | null;
}

/** The messages that rabi reads. A nested message that was left out is null. */
export interface Received {
  ActionResult: ActionResult;
  Directory: {
    files: { name: string; digest: Digest | null; isExecutable: boolean }[];
    directories: { name: string; digest: Digest | null }[];
    symlinks: { name: string }[];
  };
  Tree: { root: Buffer; children: Buffer[] };
  ServerCapabilities: {
    cacheCapabilities: {
      digestFunctions: number[];
      actionCacheUpdateCapabilities: { updateEnabled: boolean } | null;
      maxBatchTotalSizeBytes: number;
    } | null;
    executionCapabilities: { digestFunction: number; execEnabled: boolean; digestFunctions: number[] } | null;
  };
  FindMissingBlobsResponse: { missingBlobDigests: Digest[] };
  BatchUpdateBlobsResponse: { responses: { status: Status | null }[] };
  BatchReadBlobsResponse: { responses: { digest: Digest | null; data: Buffer; status: Status | null }[] };
  ReadResponse: { data: Buffer };
  WriteResponse: { committedSize: number };
  QueryWriteStatusResponse: { committedSize: number; complete: boolean };
  Operation: Operation;
  ExecuteOperationMetadata: { stage: number };
  ExecuteResponse: { result: ActionResult | null; cachedResult: boolean; status: Status | null };
  Empty: object;
}

export function encode(name: string, fields: object): Buffer {
  const bytes = SCHEMA.lookupType(name).encode(fields).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function decode<Name extends keyof Received>(name: Name, bytes: Buffer): Received[Name] {
  const type = SCHEMA.lookupType(name);
  try {
    return type.toObject(type.decode(bytes), { longs: Number, defaults: true }) as Received[Name];
  } catch {
    throw new BadItem("holds a damaged entry");
  }
}

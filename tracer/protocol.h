// What the supervisor and the preloaded libraries agree on. src/engine/trace/events.ts reads the result.
#ifndef RABI_PROTOCOL_H
#define RABI_PROTOCOL_H

// The library sends a message as the path of a `faccessat` with this descriptor, which no process has.
// So it needs no open file that a tool could close.
#define MESSAGE_DESCRIPTOR (-0x7261)

// An absolute path needs no descriptor. Given this one, a call is let through without a stop.
#define UNWATCHED_DESCRIPTOR (-0x7262)

// This call is newer than some systems' headers.
#define CALL_OPENAT2 437

// The first letter of a record.
enum event {
  READ = 'r',
  LOOKUP = 's',
  LIST = 'l',
  WRITE = 'w',
  UPDATE = 'u',  // Opened for writing, with what it held left in place.
  APPEND = 'a',
  MAKE_FOLDER = 'm',
  REMOVE = 'd',
  EXECUTE = 'x',
  STARTED = 'p',  // The library is loaded into a new program.
  STARTED_IN = 'i',
  ARGUMENT = 'g',
  VARIABLE = 'v',
  ENVIRONMENT_WALK = 'e',
  ENVIRONMENT_PASSED = 'f',
  CLOCK = 't',
  WORKING_FOLDER = 'c',
  MACHINE_NAME = 'h',
  BLIND = 'b',
  NOT_STARTED = '!',
  SERVING = 'S',   // A fork server is ready. What came before belongs to the trace of each of its jobs.
  NEXT_JOB = 'N',  // Never recorded.
  END = '.',
};

#endif

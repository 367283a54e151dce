// What the supervisor, the preloaded library and rabi agree on.
//
// A record is an event's letter, a detail's letter, a process id, a space, a text and a NUL. Texts are raw bytes.
#ifndef RABI_PROTOCOL_H
#define RABI_PROTOCOL_H

// The library sends a message as a `faccessat` with this descriptor, which no process has, so it needs no open file
// that a tool could close. The other arguments are the text, the event, the detail and the address of the calling code.
#define MESSAGE_DESCRIPTOR (-0x7261)

// With this detail, the supervisor writes `o` if the calling code lies in the target folder, and else `t`.
#define BY_CALLER '?'

enum event {
  // The text is a path. The detail says what was there before the call: `f`ile, `d`irectory, `o`ther or `n`othing.
  READ = 'r',
  LOOKUP = 's',
  PERMISSION = 'X',   // It follows a lookup that asked whether the file may be read, written or run.
  LINK_ITSELF = 'K',  // It follows a lookup that found a symbolic link and did not follow it.
  LIST = 'l',
  WRITE = 'w',
  UPDATE = 'u',  // The file was opened for writing, with what it held left in place.
  APPEND = 'a',
  MAKE_FOLDER = 'm',
  REMOVE = 'd',
  EXECUTE = 'x',

  FORKED = 'F',   // The text is the parent's id.
  STARTED = 'p',  // The process has become the program that the text names. The next three events describe it.
  PARENT = 'P',
  STARTED_IN = 'i',
  ARGUMENT = 'g',
  LOADED = 'L',  // The library is in the program. The detail is `e` if the program can read `environ` unseen.

  VARIABLE = 'v',
  ENVIRONMENT_WALK = 'e',
  ENVIRONMENT_PASSED = 'f',
  CLOCK = 't',  // The detail is `d` if a time was turned into a date.
  WORKING_FOLDER = 'c',
  MACHINE_NAME = 'h',
  USER = 'U',

  // The text is a port, or the path or the `@name` of a Unix socket.
  BOUND = 'B',
  PEER = 'C',  // It connected or sent to this address. The detail is an `owner`.

  INTERFERED = 'I',   // The text names a call that may have another result than without the tracer.
  BLIND = 'b',        // The text says why the trace is not whole. The detail is `k` if the system refuses tracing.
  NOT_STARTED = '!',  // The text is an errno.
  END = '.',          // It is written only if every record before it was.
};

enum owner { TRACED = 'o', NOBODY = 'n', STRANGER = 'x' };

#endif

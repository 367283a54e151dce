// What the launcher and the fork server share. jobs.c has the format of requests.
#ifndef RABI_JOBS_H
#define RABI_JOBS_H

// The fork server lies in a tool's own process, where no name of ours may take the place of one of the tool's.
#pragma GCC visibility push(hidden)

struct request {
  int count;
  char **arguments, **variables;
  // rabi hears that the program has started once this descriptor is closed, as `exec` does.
  int failure;
};

// Returns only in a new process, which has the streams, folder and variables of a request.
// `on_end` may be null, and is called before rabi hears of a program's end.
struct request serve_jobs(void (*on_end)(void));

// Tells rabi, with `errno`, that the program could not be started.
_Noreturn void fail_job(const struct request *request);

#pragma GCC visibility pop
#endif

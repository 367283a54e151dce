// What the parts of the supervisor share.
#ifndef RABI_SUPERVISOR_H
#define RABI_SUPERVISOR_H

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "protocol.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

// The kernel's interface for seccomp listeners is spelt out here, since a system's headers may be older than its kernel.
struct request {
  uint64_t id;
  uint32_t thread, flags;
  int number;
  uint32_t architecture;
  uint64_t instruction, arguments[6];
};
struct response {
  uint64_t id;
  int64_t value;
  int32_t error;
  uint32_t flags;
};
struct added_descriptor {
  uint64_t id;
  uint32_t flags, source, target, target_flags;
};
#define RECEIVE_REQUEST _IOWR('!', 0, struct request)
#define SEND_RESPONSE _IOWR('!', 1, struct response)
#define ADD_DESCRIPTOR _IOW('!', 3, struct added_descriptor)
#define SET_LISTENER_FLAGS _IOW('!', 4, uint64_t)
enum { CONTINUE_CALL = 1, WAKE_ON_SAME_PROCESSOR = 1, SPECULATION_ALLOWED = 4, NEW_LISTENER = 8 };
#define RETURN_TO_LISTENER 0x7fc00000U
// The filter lets a `sendmsg` with exactly these flags pass, since that is how its own listener is handed over.
#define OWN_MESSAGE_FLAGS (MSG_NOSIGNAL | MSG_DONTROUTE | MSG_CONFIRM | MSG_EOR)
#define USED_NETWORK "it used the network, or talked to a server"

struct thread {
  struct thread *next;
  int id, process;
  // Threads have the same `image` while they are in one process and run one program.
  uint64_t image;
  // While signals are held back, this counts the stops that are left until `mask` is put back.
  int stops_left;
  uint64_t mask;
  // A debugger's request waits here until the thread has been let go.
  int is_wanted;
  uint64_t debugger_request;
  // The mapping that the thread last sent a message from.
  uint64_t code_start, code_end;
  int is_own_code;
};

// supervisor.c
extern int listener;
extern const char *target_folder, *discard_folder;
void record(int event, int detail, int process, const char *text);
void let_through(uint64_t request);

// calls.c
int install_filter(void);
void answer(const struct request *request);
// Whether a call waits for the listener, and could not have been interrupted without that.
int waits_only_for_listener(struct thread *thread, int number, const uint64_t *arguments);

// paths.c
uint64_t hash_of(uint64_t seed, const char *text);
int is_new(const struct thread *thread, int event, const char *text);
void record_once(const struct thread *thread, int event, int detail, const char *text);
ssize_t read_memory(const struct thread *thread, uint64_t address, void *into, size_t size);
int read_text(const struct thread *thread, uint64_t address, char text[PATH_MAX]);
int absolute_path(const struct thread *thread, int folder, const char *name, char path[2 * PATH_MAX]);
void note_link(void);
void record_path(const struct thread *thread, int event, const char *path, int follows_last);

// sockets.c. The event is BOUND or PEER.
void observe_address(const struct thread *thread, int event, int descriptor, uint64_t pointer, socklen_t length);
void observe_listen(const struct thread *thread, int descriptor);

// proc.c
FILE *open_process_file(int id, const char *name);
int status_field(int id, const char *format);
ssize_t read_process_link(int id, const char *name, char target[PATH_MAX]);
int is_in_target(const char *path);
// Whether code from the target folder is mapped at `address`, or with 0 anywhere. It may give the mapping's bounds.
int maps_own_code(int id, uint64_t address, uint64_t *start, uint64_t *end);

// threads.c
int follow(int process);
struct thread *find_thread(int id);
void handle_status(int id, int status);
// Returns 1 if the request is answered later, once the thread is free for the debugger.
int hand_over(int id, uint64_t request);

// discard.c. The last three do to private copies what a call would have done to the files, and return its result.
int is_discarded(int process, const char *path);
int has_copy(const char *path);
long open_copy(const struct request *request, const char *path, int flags);
long rename_copy(const char *from, const char *to);
long remove_copy(const char *path);

#endif

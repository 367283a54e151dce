// The one case in which the supervisor answers a call in the kernel's place. discard.c says why.
#ifndef RABI_DISCARD_H
#define RABI_DISCARD_H

#include <linux/seccomp.h>

// Whether this run of the supervisor was asked to discard writes.
int discards_writes(void);

// Whether a change that `process` makes to `path` is to be discarded.
int is_discarded(int process, const char *path);

// Whether an earlier change to `path` was discarded, so that a private copy stands for it.
int has_copy(const char *path);

// Each does to the private copies what the call would have done to the files, and returns the call's result.
long open_copy(int listener, const struct seccomp_notif *request, const char *path, int flags);
long rename_copy(const char *from, const char *to);
long remove_copy(const char *path);

#endif

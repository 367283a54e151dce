// To read a crate, rabi has rustc expand it, which runs its macros a second time. Some macros write files, and must
// not do so twice. RABI_DISCARD names a folder in which such a run gets a private copy of each file that it changes.
//
// The copies serve `open`, `rename` and `unlink`. A macro that needs more of a file system fails, and rabi then expands
// the crate again without this.
#define _GNU_SOURCE
#include "discard.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

// This request is newer than some systems' headers.
struct added_descriptor {
  uint64_t id;
  uint32_t flags, source, target, target_flags;
};
#define ADD_DESCRIPTOR _IOW('!', 3, struct added_descriptor)

static const char *copies(void) { return getenv("RABI_DISCARD"); }

int discards_writes(void) { return copies() && *copies(); }

// Whether the process has loaded a file from the target folder, whose real path is the last line of this variable.
static int has_loaded_macro(int process) {
  const char *spellings = getenv("RABI_TRACED_TARGET"), *last = spellings ? strrchr(spellings, '\n') : NULL;
  char name[64], *line = NULL;
  snprintf(name, sizeof name, "/proc/%d/maps", process);
  FILE *maps = last ? fopen(name, "re") : NULL;
  int found = 0;
  for (size_t size = 0; maps && !found && getline(&line, &size, maps) > 0;) {
    const char *path = strstr(line, last + 1);
    found = path && path[strlen(last + 1)] == '/' && strstr(line, " r-xp ");
  }
  free(line);
  if (maps) fclose(maps);
  return found;
}

static int parent_of(int process) {
  char name[64], line[256];
  int parent = 0;
  snprintf(name, sizeof name, "/proc/%d/status", process);
  FILE *status = fopen(name, "re");
  while (status && fgets(line, sizeof line, status) && sscanf(line, "PPid: %d", &parent) != 1) continue;
  if (status) fclose(status);
  return parent;
}

int is_discarded(int process, const char *path) {
  // rustc's own outputs and the temporary folder lie in the folder above the copies.
  size_t own = (size_t)(strrchr(copies(), '/') + 1 - copies());
  struct stat status;
  if (!strncmp(path, copies(), own) || !strncmp(path, "/dev/", 5) || !strncmp(path, "/proc/", 6)) return 0;
  if (!stat(path, &status) && !S_ISREG(status.st_mode)) return 0;
  // A wrapper around rustc is no macro, and keeps its logs.
  for (; process > 1 && process != getpid(); process = parent_of(process)) {
    if (!has_loaded_macro(process)) continue;
    // The folder's existence tells rabi that something was discarded.
    mkdir(copies(), 0700);
    return 1;
  }
  return 0;
}

static char *copy_of(const char *path, char copy[PATH_MAX]) {
  uint64_t hash = 0xcbf29ce484222325u;
  for (; *path; path++) hash = (hash ^ (unsigned char)*path) * 0x100000001b3u;
  snprintf(copy, PATH_MAX, "%s/%llx", copies(), (unsigned long long)hash);
  return copy;
}

int has_copy(const char *path) {
  char copy[PATH_MAX];
  return !access(copy_of(path, copy), F_OK);
}

static void make_copy(const char *path, const char *copy) {
  int from = open(path, O_RDONLY | O_CLOEXEC);
  int to = from < 0 ? -1 : open(copy, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0700);
  while (to >= 0 && sendfile(to, from, NULL, 1 << 30) > 0) continue;
  if (from >= 0) close(from);
  if (to >= 0) close(to);
}

long open_copy(int listener, const struct seccomp_notif *request, const char *path, int flags) {
  char copy[PATH_MAX];
  copy_of(path, copy);
  // A file that must be new may well be there, since the compile runs the same macro.
  if (!(flags & (O_TRUNC | O_EXCL))) make_copy(path, copy);
  int descriptor = open(copy, flags | O_CLOEXEC, 0700);
  if (descriptor < 0) return -errno;
  struct added_descriptor added = {request->id, 0, (uint32_t)descriptor, 0, (uint32_t)(flags & O_CLOEXEC)};
  long result = ioctl(listener, ADD_DESCRIPTOR, &added);
  if (result < 0) result = -errno;
  close(descriptor);
  return result;
}

long rename_copy(const char *from, const char *to) {
  char source[PATH_MAX], target[PATH_MAX];
  make_copy(from, copy_of(from, source));
  return rename(source, copy_of(to, target)) ? -errno : 0;
}

long remove_copy(const char *path) {
  char copy[PATH_MAX];
  return !unlink(copy_of(path, copy)) || !access(path, F_OK) ? 0 : -ENOENT;
}

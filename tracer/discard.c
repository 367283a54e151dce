// To read a crate, rabi has rustc expand it, which runs its macros a second time. Some macros write files, and must
// not do so twice. RABI_DISCARD names a folder in which such a run gets a private copy of each file that it changes.
//
// The copies serve `open`, `rename` and `unlink`. A macro that needs more of a file system fails, and rabi then expands
// the crate again without this.
#include "supervisor.h"

#include <sys/sendfile.h>

int is_discarded(int process, const char *path) {
  // rustc's own outputs and the temporary folder lie in the folder above the copies.
  size_t own = (size_t)(strrchr(discard_folder, '/') + 1 - discard_folder);
  struct stat status;
  if (!strncmp(path, discard_folder, own) || !strncmp(path, "/dev/", 5) || !strncmp(path, "/proc/", 6)) return 0;
  if (!stat(path, &status) && !S_ISREG(status.st_mode)) return 0;
  // A wrapper around rustc is no macro, and keeps its logs.
  for (; process > 1 && process != getpid(); process = status_field(process, "PPid: %d")) {
    if (!maps_own_code(process, 0, NULL, NULL)) continue;
    // The folder's existence tells rabi that something was discarded.
    mkdir(discard_folder, 0700);
    return 1;
  }
  return 0;
}

static char *copy_of(const char *path, char copy[PATH_MAX]) {
  snprintf(copy, PATH_MAX, "%s/%llx", discard_folder, (unsigned long long)hash_of(0, path));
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

long open_copy(const struct request *request, const char *path, int flags) {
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

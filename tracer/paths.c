// Reads names from a traced process, and records what lies at them.
#include "supervisor.h"

#include <time.h>

// Linux gives up on a path after this many.
enum { MOST_LINKS = 40 };
// This is when a traced process first made a symbolic link, by the clock that files get their times from.
static struct timespec first_link;

uint64_t hash_of(uint64_t seed, const char *text) {
  uint64_t hash = (seed + 1) * 0x9e3779b97f4a7c15u;
  for (; *text; text++) hash = (hash ^ (unsigned char)*text) * 0x100000001b3u;
  return hash;
}

// Whether this is the first such event of the thread's process and program. A forgotten event is only recorded again.
int is_new(const struct thread *thread, int event, const char *text) {
  static uint64_t seen[1 << 13];
  uint64_t hash = hash_of(thread->image << 16 | (uint64_t)event, text);
  uint64_t *slot = &seen[(hash ^ hash >> 32) % COUNT(seen)];
  return *slot != hash && (*slot = hash, 1);
}

void record_once(const struct thread *thread, int event, int detail, const char *text) {
  if (is_new(thread, event | detail << 8, text)) record(event, detail, thread->process, text);
}

ssize_t read_memory(const struct thread *thread, uint64_t address, void *into, size_t size) {
  // It is read in two parts, since a read that runs into an unmapped page would otherwise give nothing.
  size_t first = 4096 - address % 4096;
  if (first > size) first = size;
  struct iovec local = {into, size};
  struct iovec remote[] = {{(void *)address, first}, {(void *)(address + first), size - first}};
  ssize_t length = process_vm_readv(thread->id, &local, 1, remote, first < size ? 2 : 1, 0);
  if (length < 0 && errno != EFAULT && errno != ESRCH) record_once(thread, BLIND, 'm', "rabi may not read a tool's memory (process_vm_readv)");
  return length;
}

int read_text(const struct thread *thread, uint64_t address, char text[PATH_MAX]) {
  for (size_t size = 256; size <= PATH_MAX; size *= 16) {
    ssize_t length = read_memory(thread, address, text, size);
    if (length <= 0) return 0;
    if (memchr(text, 0, (size_t)length)) return 1;
  }
  return 0;
}

int absolute_path(const struct thread *thread, int folder, const char *name, char path[2 * PATH_MAX]) {
  char base[32] = "cwd";
  if (*name == '/') return strcpy(path, name), 1;
  if (folder != AT_FDCWD) snprintf(base, sizeof base, "fd/%d", folder);
  ssize_t length = read_process_link(thread->id, base, path);
  if (length < 0 && errno != ENOENT && errno != ESRCH) record_once(thread, BLIND, 'm', "it used a folder that rabi cannot name");
  if (length < 0 || *path != '/') return 0;
  if (*name) snprintf(path + length, 2 * PATH_MAX - (size_t)length, "/%s", name);
  return 1;
}

void note_link(void) {
  if (!first_link.tv_sec) clock_gettime(CLOCK_REALTIME_COARSE, &first_link);
}

// Finds the first link on a path that the traced processes made, and gives the path with the link's target in its
// place.
static int follow_new_link(const char *path, int follows_last, char followed[2 * PATH_MAX]) {
  char target[PATH_MAX];
  struct stat status;
  // A build script finds the links of its earlier runs in its OUT_DIR.
  const char *kept = strstr(path, "/out/");
  if (!(first_link.tv_sec || kept) || !strncmp(path, "/proc/", 6) || !strncmp(path, "/dev/fd/", 8)) return 0;
  for (const char *name = path + 1, *end; *(end = strchrnul(name, '/')) || (follows_last && *name); name = end + !!*end) {
    snprintf(followed, 2 * PATH_MAX, "%.*s", (int)(end - path), path);
    if (lstat(followed, &status)) return 0;
    // Whole seconds are compared, since some file systems keep no more.
    int is_own = (kept && name > kept + 1) || (first_link.tv_sec && status.st_ctime >= first_link.tv_sec);
    ssize_t length = S_ISLNK(status.st_mode) && is_own ? readlink(followed, target, sizeof target) : 0;
    if (length <= 0) continue;
    return snprintf(followed, 2 * PATH_MAX, "%.*s%.*s%s", *target == '/' ? 0 : (int)(name - path), path, (int)length, target, end) < 2 * PATH_MAX;
  }
  return 0;
}

// The call has not run yet, so the detail says what it will find.
static void record_name(const struct thread *thread, int event, const char *path) {
  if (event != EXECUTE && !is_new(thread, event, path)) return;
  struct stat status;
  int is_missing = lstat(path, &status), is_link = !is_missing && S_ISLNK(status.st_mode);
  if (is_link) is_missing = stat(path, &status);
  int found = is_missing ? 'n' : S_ISDIR(status.st_mode) ? 'd' : S_ISREG(status.st_mode) ? 'f' : 'o';
  if (event == EXECUTE && (found != 'f' || access(path, X_OK))) event = PERMISSION;
  if (event == EXECUTE && status.st_mode & S_ISUID && status.st_uid != geteuid())
    record_once(thread, BLIND, 'u', "it ran a set-user-ID program, which gains no privileges under the tracer");
  int is_lookup = event == PERMISSION || event == LINK_ITSELF;
  record(is_lookup ? LOOKUP : event, found, thread->process, path);
  if (event == PERMISSION ? !is_missing : event == LINK_ITSELF && is_link) record(event, found, thread->process, path);
}

// Nothing below a path that an action made is an input, so what a link of its own leads to is recorded as well.
void record_path(const struct thread *thread, int event, const char *path, int follows_last) {
  char followed[2][2 * PATH_MAX];
  record_name(thread, event, path);
  for (int step = 0; step < MOST_LINKS && follow_new_link(path, follows_last, followed[step % 2]); step++) {
    path = followed[step % 2];
    record_name(thread, event == EXECUTE ? READ : event, path);
  }
}

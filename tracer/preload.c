// Loaded into every traced program, to report what takes no system call: variables, the time of day, and who asked.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "protocol.h"

// RESOLVE_NO_SYMLINKS, which is newer than some systems' headers.
#define REFUSE_LINKS 4
#define CALLER __builtin_return_address(0)
// The function that this one takes the place of.
#define REAL(name)                                                \
  ({                                                              \
    static __typeof__(&name) real;                                \
    if (!real) real = (__typeof__(&name))dlsym(RTLD_NEXT, #name); \
    real;                                                         \
  })

// Its value is the target folder. Code that lies there is the project's own: a build script or a macro.
static const char MARKER[] = "RABI_TRACED_TARGET";
static const char *marker_entry;
// Folders, one a line, in which rabi has no use for what is read. Most of rustc's calls go there.
static const char UNWATCHED[] = "RABI_UNWATCHED";
static const char *unwatched;
// Those of them in which it has no use for what is written either. rustc links and removes each of its objects there.
static const char SCRATCH[] = "RABI_SCRATCH";
static const char *scratch;
static size_t (*real_strlen)(const char *);
// Compilers call it in signal handlers, where it could not be looked up.
static int (*real_unlink)(const char *);

// What follows `prefix` in `text`, if it starts with that.
static const char *after(const char *text, const char *prefix) {
  for (; *prefix; prefix++, text++) {
    if (*text != *prefix) return NULL;
  }
  return text;
}

static int equals(const char *text, const char *other) {
  const char *rest = after(text, other);
  return rest && !*rest;
}

// Allocators ask for variables before anything is set up, so this may call nothing.
static char *value_of(const char *name) {
  for (char **entry = environ; entry && *entry; entry++) {
    const char *rest = after(*entry, name);
    if (rest && *rest == '=') return (char *)rest + 1;
  }
  return NULL;
}

static void report(char event, char detail, const char *text) {
  char message[1024];
  size_t length = 0;
  message[length++] = event;
  message[length++] = detail;
  while (*text && length < sizeof message - 1) message[length++] = *text++;
  message[length] = 0;
  int saved = errno;
  syscall(SYS_faccessat, MESSAGE_DESCRIPTOR, message, 0);
  errno = saved;
}

static int holds(const struct dl_phdr_info *module, const void *address) {
  for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
    if (part->p_type == PT_LOAD && (uintptr_t)address - module->dlpi_addr - part->p_vaddr < part->p_memsz) return 1;
  }
  return 0;
}

static int find_caller(struct dl_phdr_info *module, size_t size, void *address) {
  (void)size;
  if (!holds(module, address)) return 0;
  const char *file = *module->dlpi_name ? module->dlpi_name : program_invocation_name;
  const char *targets = marker_entry ? marker_entry + sizeof MARKER : "";
  // The folder comes in two spellings, as given and without links, with a line break between them.
  for (const char *rest = file; *targets; targets++) {
    if (*targets == '\n') rest = file;
    else rest = rest && *rest == *targets ? rest + 1 : NULL;
    if (rest && *rest == '/' && (!targets[1] || targets[1] == '\n')) return 'o';
  }
  return 't';
}

// 'o' for the project's own code, and 't' for a tool's.
static char owner_of(void *address) { return dl_iterate_phdr(find_caller, address) == 'o' ? 'o' : 't'; }

static void report_variable(const char *name, void *caller) {
  static uint64_t seen[256];
  char owner = owner_of(caller);
  uint64_t hash = 0xcbf29ce484222325u ^ (uint64_t)owner;
  for (const char *letter = name; *letter; letter++) hash = (hash * 0x100000001b3u) ^ (unsigned char)*letter;
  if (__atomic_exchange_n(&seen[hash % 256], hash, __ATOMIC_RELAXED) != hash) report(VARIABLE, owner, name);
}

char *getenv(const char *name) {
  report_variable(name, CALLER);
  return value_of(name);
}

static int is_rust_compiler(void) {
  const char *name = (const char *)getauxval(AT_EXECFN) ?: "";
  for (const char *at = name; *at; at++)
    if (*at == '/') name = at + 1;
  return equals(name, "rustc") || equals(name, "rustdoc") || equals(name, "clippy-driver");
}

// jemalloc asks through this function and Rust does not, so `env!` and macros never see rabi's settings for it.
char *secure_getenv(const char *name) {
  report_variable(name, CALLER);
  if (getauxval(AT_SECURE)) return NULL;
  return value_of(name) ?: equals(name, "MALLOC_CONF") && is_rust_compiler() ? value_of("RABI_MALLOC_CONF") : NULL;
}

// Rust's `env::vars()` calls nothing but this, on each entry of `environ`.
size_t strlen(const char *text) {
  if (text == marker_entry) report(ENVIRONMENT_WALK, owner_of(CALLER), "");
  if (real_strlen) return real_strlen(text);
  const volatile char *end = text;
  while (*end) end++;
  return (size_t)(end - text);
}

// Rust also walks the environment to make a child's, which is no read of any variable.
int posix_spawnp(pid_t *child, const char *file, const posix_spawn_file_actions_t *actions,
                 const posix_spawnattr_t *attributes, char *const arguments[], char *const variables[]) {
  if (variables != environ) report(ENVIRONMENT_PASSED, owner_of(CALLER), "");
  return REAL(posix_spawnp)(child, file, actions, attributes, arguments, variables);
}

int execvp(const char *file, char *const arguments[]) {
  // After a fork, Rust puts the copy that it made in the place of `environ`.
  const char *value = value_of(MARKER);
  if (value && value - sizeof MARKER != marker_entry) report(ENVIRONMENT_PASSED, owner_of(CALLER), "");
  return execvpe(file, arguments, environ);
}

char *getcwd(char *folder, size_t size) {
  if (owner_of(CALLER) == 'o') report(WORKING_FOLDER, 'o', "");
  return REAL(getcwd)(folder, size);
}

static int is_below(const char *folders, const char *path) {
  if (!path || !folders || *path != '/') return 0;
  for (const char *line = folders; *line;) {
    const char *rest = path;
    for (; *line && *line != '\n'; line++) rest = rest && *rest == *line ? rest + 1 : NULL;
    if (rest && *rest == '/') return !__builtin_strstr(rest, "/..");
    if (*line) line++;
  }
  return 0;
}

static int is_unwatched(const char *path) { return is_below(unwatched, path); }

int linkat(int folder, const char *existing, int new_folder, const char *name, int flags) {
  int passes = is_unwatched(existing) && is_below(scratch, name);
  return REAL(linkat)(passes ? UNWATCHED_DESCRIPTOR : folder, existing, new_folder, name, flags);
}

int unlink(const char *path) {
  if (is_below(scratch, path)) return unlinkat(UNWATCHED_DESCRIPTOR, path, 0);
  return real_unlink ? real_unlink(path) : unlinkat(AT_FDCWD, path, 0);
}

// Rust's standard library and LLVM read and look up files through these.
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 28
// `dlsym` may allocate, and an allocator that is being set up may open a file.
#define OPENS(name)                                                                           \
  int name(const char *path, int flags, ...) {                                                \
    va_list rest;                                                                             \
    va_start(rest, flags);                                                                    \
    int mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, int) : 0; \
    va_end(rest);                                                                             \
    int is_read = (flags & ~O_CLOEXEC) == O_RDONLY;                                           \
    if (is_read && is_unwatched(path)) return openat(UNWATCHED_DESCRIPTOR, path, flags);      \
    return real_strlen ? REAL(name)(path, flags, mode) : openat(AT_FDCWD, path, flags, mode); \
  }
OPENS(open)
OPENS(open64)

int statx(int folder, const char *restrict path, int flags, unsigned mask, struct statx *restrict status) {
  return REAL(statx)(is_unwatched(path) ? UNWATCHED_DESCRIPTOR : folder, path, flags, mask, status);
}
#endif

// Before this release it was no function of the library. `cp` looks at each file through it.
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33
int fstatat(int folder, const char *restrict path, struct stat *restrict status, int flags) {
  return REAL(fstatat)(is_unwatched(path) ? UNWATCHED_DESCRIPTOR : folder, path, status, flags);
}
#endif

// Whether a path is absolute, exists, and has no link, `.`, `..` or empty name in it.
static int is_canonical(const char *path) {
  if (*path != '/') return 0;
  for (const char *at = path; *at; at++) {
    const char *name = after(at, "/..") ?: after(at, "/.") ?: after(at, "/");
    if (name && (!*name || *name == '/')) return 0;
  }
  struct {
    uint64_t flags, mode, resolve;
  } how = {O_PATH | O_CLOEXEC, 0, REFUSE_LINKS};
  int saved = errno;
  long descriptor = syscall(CALL_OPENAT2, is_unwatched(path) ? UNWATCHED_DESCRIPTOR : AT_FDCWD, path, &how, sizeof how);
  errno = saved;
  return descriptor >= 0 && !close((int)descriptor);
}

// gcc resolves the name of its output, which is not there yet, once for each of its inputs.
static int is_missing_output(const char *relative) {
  char path[2 * PATH_MAX];
  long length = unwatched && *relative != '/' ? syscall(SYS_getcwd, path, PATH_MAX) : -1;
  if (length <= 0 || __builtin_strlen(relative) >= PATH_MAX) return 0;
  path[length - 1] = '/';
  __builtin_strcpy(path + length, relative);
  return is_unwatched(path) && syscall(SYS_faccessat, UNWATCHED_DESCRIPTOR, path, F_OK) && errno == ENOENT;
}

char *realpath(const char *restrict path, char *restrict resolved) {
  if (path && *path != '/' && owner_of(CALLER) == 'o') report(WORKING_FOLDER, 'o', "");
  // libc would stop for the supervisor once for each folder in the path, and those are most of rustc's stops.
  if (path && is_canonical(path)) return resolved ? __builtin_strcpy(resolved, path) : __builtin_strdup(path);
  if (path && is_missing_output(path)) return NULL;
  // The first version of this function, which `dlsym` may give, takes no null for its result.
  char buffer[PATH_MAX];
  if (resolved) return REAL(realpath)(path, resolved);
  return REAL(realpath)(path, buffer) ? __builtin_strdup(buffer) : NULL;
}

// Tools read the clock to time themselves, but make a date of it only to write it somewhere.
#define REPORTS_DATE(name, parameters, ...) \
  struct tm *name parameters {              \
    report(CLOCK, 'd', "");                 \
    return REAL(name)(__VA_ARGS__);         \
  }
REPORTS_DATE(localtime, (const time_t *when), when)
REPORTS_DATE(gmtime, (const time_t *when), when)
REPORTS_DATE(localtime_r, (const time_t *restrict when, struct tm *restrict date), when, date)
REPORTS_DATE(gmtime_r, (const time_t *restrict when, struct tm *restrict date), when, date)

char *ctime(const time_t *when) {
  report(CLOCK, 'd', "");
  return REAL(ctime)(when);
}

time_t time(time_t *now) {
  if (owner_of(CALLER) == 'o') report(CLOCK, 'o', "");
  return REAL(time)(now);
}

int clock_gettime(clockid_t clock, struct timespec *now) {
  if (clock == CLOCK_REALTIME && owner_of(CALLER) == 'o') report(CLOCK, 'o', "");
  // `dlsym` may allocate, and an allocator that is being set up may ask for the time.
  return real_strlen ? REAL(clock_gettime)(clock, now) : (int)syscall(SYS_clock_gettime, clock, now);
}

// A call that waits for the supervisor can be interrupted, and shells do not expect that of `open` or `stat`.
int sigaction(int number, const struct sigaction *restrict action, struct sigaction *restrict before) {
  if (number != SIGCHLD || !action) return REAL(sigaction)(number, action, before);
  struct sigaction restarting = *action;
  restarting.sa_flags |= SA_RESTART;
  return REAL(sigaction)(number, &restarting, before);
}

// Whether a module uses `environ` itself, as an interpreter does, and so reads variables unseen. Rust's use is seen.
static int reads_environ(struct dl_phdr_info *module, size_t size, void *unused) {
  (void)size, (void)unused;
  if (holds(module, MARKER)) return 0;
  const ElfW(Sym) *symbols = NULL;
  const char *names = NULL;
  size_t count = 0;
  for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
    if (part->p_type != PT_DYNAMIC) continue;
    for (const ElfW(Dyn) *entry = (const void *)(module->dlpi_addr + part->p_vaddr); entry->d_tag; entry++) {
      // Some loaders have made these addresses absolute, and some have not.
      const void *table = (void *)(entry->d_un.d_ptr + (entry->d_un.d_ptr < module->dlpi_addr ? module->dlpi_addr : 0));
      if (entry->d_tag == DT_SYMTAB) symbols = table;
      if (entry->d_tag == DT_STRTAB) names = table;
      // Imports come before the first hashed symbol; the older table only counts all.
      if (entry->d_tag == DT_GNU_HASH || (entry->d_tag == DT_HASH && !count)) count = ((const uint32_t *)table)[1];
    }
  }
  // A program that uses the variable may hold it itself, by a copy relocation.
  int uses = !*module->dlpi_name && holds(module, &environ), is_rust = 0;
  for (size_t at = 1; symbols && names && at < count; at++) {
    const char *name = symbols[at].st_shndx == SHN_UNDEF ? names + symbols[at].st_name : "";
    uses |= equals(name, "environ") || equals(name, "__environ");
    // Rust's standard library links this one weakly.
    is_rust |= equals(name, "__cxa_thread_atexit_impl") && ELF64_ST_BIND(symbols[at].st_info) == STB_WEAK;
  }
  return uses && !is_rust;
}

// The fork server calls this too, since each of its jobs has variables of its own.
void rabi_adopt_environment(void) {
  const char *value = value_of(MARKER);
  marker_entry = value ? value - sizeof MARKER : NULL;
  unwatched = value_of(UNWATCHED);
  scratch = value_of(SCRATCH);
}

__attribute__((constructor)) static void start(void) {
  (void)REAL(sigaction);
  (void)REAL(clock_gettime);
  real_strlen = REAL(strlen);
  real_unlink = REAL(unlink);
  rabi_adopt_environment();
  if (marker_entry) report(STARTED, dl_iterate_phdr(reads_environ, NULL) ? 'e' : '-', "");
}

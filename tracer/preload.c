// Loaded into every traced program, to report what takes no system call: environment variables and the time of day.
//
// A hook may run in a signal handler, in a forked child or before anything is set up. So it takes no lock, allocates
// nothing, and passes its arguments on unchanged. The library is linked against no C library, and asks for no version
// of any symbol, so it loads beside whichever one the program brings.
#define _GNU_SOURCE
#include <errno.h>
#include <link.h>
#include <spawn.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "protocol.h"

#define CALLER __builtin_return_address(0)
#define HOOKS(each)                                                                                                   \
  each(getenv) each(secure_getenv) each(strlen) each(posix_spawnp) each(execvp) each(getcwd) each(realpath) each(time) \
  each(gettimeofday) each(clock_gettime) each(timespec_get) each(ftime) each(localtime) each(gmtime) each(localtime_r) \
  each(gmtime_r) each(ctime) each(ctime_r)
#define NUMBER(name) HOOK_##name,
#define NAME(name) #name,
enum { HOOKS(NUMBER) HOOK_COUNT };
static const char *const NAMES[] = {HOOKS(NAME)};
static void *replaced[HOOK_COUNT];
// The function that a hook takes the place of.
#define REAL(name) ((__typeof__(&name))real(HOOK_##name))

// The entry of `environ` that loaded this library. A program that measures it is going through all entries.
static const char *own_entry;

// Gives what follows `prefix` in `text`, if it starts with that.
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

static const char *preload_entry(char *const variables[]) {
  for (char *const *entry = variables; entry && *entry; entry++) {
    if (after(*entry, "LD_PRELOAD=")) return *entry;
  }
  return NULL;
}

static int holds(const struct dl_phdr_info *module, const void *address) {
  for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
    if (part->p_type == PT_LOAD && (uintptr_t)address - module->dlpi_addr - part->p_vaddr < part->p_memsz) return 1;
  }
  return 0;
}

static const void *table_of(const struct dl_phdr_info *module, long tag) {
  for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
    if (part->p_type != PT_DYNAMIC) continue;
    for (const ElfW(Dyn) *entry = (const void *)(module->dlpi_addr + part->p_vaddr); entry->d_tag; entry++) {
      // Some loaders have made these addresses absolute, and some have not.
      if (entry->d_tag == tag) return (void *)(entry->d_un.d_ptr + (entry->d_un.d_ptr < module->dlpi_addr ? module->dlpi_addr : 0));
    }
  }
  return NULL;
}

// This is `dlsym` for one module. That function allocates, and before glibc 2.34 a program may not have it.
static void *function_in(const struct dl_phdr_info *module, const char *name) {
  const ElfW(Sym) *symbols = table_of(module, DT_SYMTAB);
  const char *names = table_of(module, DT_STRTAB);
  const uint16_t *versions = table_of(module, DT_VERSYM);
  const uint32_t *gnu = table_of(module, DT_GNU_HASH), *plain = table_of(module, DT_HASH), *chain = NULL;
  uint32_t at = plain && plain[1] > 1, hash = 5381;
  if (gnu) {
    for (const char *letter = name; *letter; letter++) hash = hash * 33 + (unsigned char)*letter;
    const uint32_t *buckets = gnu + 4 + gnu[2] * (sizeof(ElfW(Addr)) / 4);
    at = buckets[hash % gnu[0]], chain = buckets + gnu[0] - gnu[1];
  }
  for (; at; at = (gnu ? chain[at] & 1 : at + 1 == plain[1]) ? 0 : at + 1) {
    int is_old_version = versions && versions[at] & 0x8000;
    if (symbols[at].st_shndx == SHN_UNDEF || is_old_version || !equals(names + symbols[at].st_name, name)) continue;
    void *address = (void *)(module->dlpi_addr + symbols[at].st_value);
    if (ELF64_ST_TYPE(symbols[at].st_info) != STT_GNU_IFUNC) return address;
    return ((void *(*)(unsigned long))address)(getauxval(AT_HWCAP));
  }
  return NULL;
}

static int find_replaced(struct dl_phdr_info *module, size_t size, void *is_past_this_library) {
  (void)size;
  for (int hook = 0; *(int *)is_past_this_library && hook < HOOK_COUNT; hook++) {
    if (!replaced[hook]) replaced[hook] = function_in(module, NAMES[hook]);
  }
  *(int *)is_past_this_library |= holds(module, NAMES);
  return 0;
}

// The search takes the loader's lock. It runs once, in this library's constructor or in an earlier one.
static void *real(int hook) {
  if (!replaced[hook]) dl_iterate_phdr(find_replaced, &(int){0});
  return replaced[hook];
}

static void report(long event, long detail, const char *text, void *caller) {
  int saved = errno;
  while (syscall(SYS_faccessat, (long)MESSAGE_DESCRIPTOR, text, event, detail, caller) && errno == EINTR) continue;
  errno = saved;
}

// A message costs far more than most of these calls, so one that was just sent from the same place is left out.
static void report_once(long event, long detail, const char *text, void *caller) {
  static uint64_t seen[256];
  uint64_t hash = ((uintptr_t)caller << 8 | (uint64_t)event) * 0x9e3779b97f4a7c15u;
  for (const char *letter = text; *letter; letter++) hash = (hash ^ (unsigned char)*letter) * 0x100000001b3u;
  uint64_t *slot = &seen[(hash ^ hash >> 32) % 256];
  if (__atomic_load_n(slot, __ATOMIC_RELAXED) == hash) return;
  report(event, detail, text, caller);
  __atomic_store_n(slot, hash, __ATOMIC_RELAXED);
}

#define REPORTS(result, name, parameters, arguments, condition, event, detail, text) \
  result name parameters {                                                           \
    if (condition) report_once(event, detail, text, CALLER);                         \
    return REAL(name) arguments;                                                     \
  }
REPORTS(char *, getenv, (const char *name), (name), 1, VARIABLE, BY_CALLER, name)
REPORTS(char *, secure_getenv, (const char *name), (name), 1, VARIABLE, BY_CALLER, name)
REPORTS(char *, getcwd, (char *folder, size_t size), (folder, size), 1, WORKING_FOLDER, BY_CALLER, "")
REPORTS(char *, realpath, (const char *restrict path, char *restrict into), (path, into), path && *path != '/', WORKING_FOLDER, BY_CALLER, "")

#define READS_CLOCK(result, name, parameters, arguments, condition) REPORTS(result, name, parameters, arguments, condition, CLOCK, BY_CALLER, "")
#define IS_WALL_CLOCK(clock) (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI)
READS_CLOCK(time_t, time, (time_t *now), (now), 1)
READS_CLOCK(int, clock_gettime, (clockid_t clock, struct timespec *now), (clock, now), IS_WALL_CLOCK(clock))
READS_CLOCK(int, timespec_get, (struct timespec *now, int base), (now, base), 1)
READS_CLOCK(int, gettimeofday, (void *now, void *zone), (now, zone), 1)
READS_CLOCK(int, ftime, (void *now), (now), 1)

// Compilers read the clock to time themselves, but make a date of it only to write it somewhere.
#define MAKES_DATE(result, name, parameters, arguments) REPORTS(result, name, parameters, arguments, 1, CLOCK, 'd', "")
MAKES_DATE(struct tm *, localtime, (const time_t *when), (when))
MAKES_DATE(struct tm *, gmtime, (const time_t *when), (when))
MAKES_DATE(struct tm *, localtime_r, (const time_t *restrict when, struct tm *restrict date), (when, date))
MAKES_DATE(struct tm *, gmtime_r, (const time_t *restrict when, struct tm *restrict date), (when, date))
MAKES_DATE(char *, ctime, (const time_t *when), (when))
MAKES_DATE(char *, ctime_r, (const time_t *restrict when, char *restrict text), (when, text))

// Rust's `env::vars()` calls nothing but this, on each entry of `environ`.
size_t strlen(const char *text) {
  if (text == own_entry) report(ENVIRONMENT_WALK, BY_CALLER, "", CALLER);
  return REAL(strlen)(text);
}

// Rust also walks the environment to make a child's, which is no read of any variable. One that lacks the entry
// of this library was made from nothing, without a walk.
int posix_spawnp(pid_t *child, const char *file, const posix_spawn_file_actions_t *actions,
                 const posix_spawnattr_t *attributes, char *const arguments[], char *const variables[]) {
  if (variables != environ && preload_entry(variables)) report(ENVIRONMENT_PASSED, BY_CALLER, "", CALLER);
  return REAL(posix_spawnp)(child, file, actions, attributes, arguments, variables);
}

int execvp(const char *file, char *const arguments[]) {
  // After a fork, Rust puts the copy that it made in the place of `environ`.
  const char *entry = preload_entry(environ);
  if (entry && entry != own_entry) report(ENVIRONMENT_PASSED, BY_CALLER, "", CALLER);
  return REAL(execvp)(file, arguments);
}

// Whether a module uses `environ` itself, as an interpreter does, and so reads variables unseen. Rust's use is seen.
static int reads_environ(struct dl_phdr_info *module, size_t size, void *unused) {
  (void)size, (void)unused;
  if (holds(module, NAMES)) return 0;
  const ElfW(Sym) *symbols = table_of(module, DT_SYMTAB);
  const char *names = table_of(module, DT_STRTAB);
  // Imports come before the first hashed symbol, and the older table counts all symbols.
  const uint32_t *hashes = table_of(module, DT_GNU_HASH) ?: table_of(module, DT_HASH);
  // A program that uses the variable may hold it itself, by a copy relocation.
  int uses = !*module->dlpi_name && holds(module, &environ), is_rust = 0;
  for (size_t at = 1; hashes && at < hashes[1]; at++) {
    const char *name = symbols[at].st_shndx == SHN_UNDEF ? names + symbols[at].st_name : "";
    uses |= equals(name, "environ") || equals(name, "__environ");
    // Rust's standard library links this one weakly.
    is_rust |= equals(name, "__cxa_thread_atexit_impl") && ELF64_ST_BIND(symbols[at].st_info) == STB_WEAK;
  }
  return uses && !is_rust;
}

// Go's runtime takes variables from the stack and the time from the kernel's vDSO, past every hook. An ELF note names it.
static int is_go(struct dl_phdr_info *module, size_t size, void *unused) {
  (void)size, (void)unused;
  for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
    const char *note = (const char *)(module->dlpi_addr + part->p_vaddr), *end = note + part->p_memsz;
    while (part->p_type == PT_NOTE && holds(module, note) && note + sizeof(ElfW(Nhdr)) < end) {
      const ElfW(Nhdr) *header = (const void *)note;
      if (equals((const char *)(header + 1), "Go")) return 1;
      note += sizeof *header + (header->n_namesz + 3UL) / 4 * 4 + (header->n_descsz + 3UL) / 4 * 4;
    }
  }
  return 0;
}

__attribute__((constructor)) static void start(void) {
  real(HOOK_strlen);
  own_entry = preload_entry(environ);
  int has_go = dl_iterate_phdr(is_go, NULL);
  report(LOADED, has_go || dl_iterate_phdr(reads_environ, NULL) ? 'e' : '-', "", NULL);
  if (has_go) report(CLOCK, 't', "", NULL);
}

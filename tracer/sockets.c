// Tells whom a program talks to: a socket that the traced processes made themselves, nobody, or somebody else.
#include "supervisor.h"

#include <netinet/in.h>
#include <search.h>
#include <sys/un.h>

enum { CALL_PIDFD_OPEN = 434, CALL_PIDFD_GETFD = 438, LISTENING = 10 };
union address {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  struct sockaddr_un local;
};

// This tree holds the traced processes' sockets, by inode or by name.
static void *own;
static int compare(const void *one, const void *other) { return strcmp(one, other); }
static int is_own(const char *name) { return tfind(name, &own, compare) != NULL; }
static void note_own(const char *name) {
  char *copy = is_own(name) ? NULL : strdup(name);
  if (copy) tsearch(copy, &own, compare);
}

static void note_socket(const struct thread *thread, int descriptor, char name[PATH_MAX]) {
  char link[32];
  snprintf(link, sizeof link, "fd/%d", descriptor);
  if (read_process_link(thread->id, link, name) > 0) note_own(name);
}

static int owner_of_port(const struct thread *thread, unsigned port) {
  static const char *const TABLES[] = {"net/tcp", "net/tcp6", "net/udp", "net/udp6"};
  int owner = NOBODY;
  for (size_t at = 0; at < COUNT(TABLES); at++) {
    char line[512], name[64];
    unsigned bound, state;
    unsigned long inode;
    FILE *table = open_process_file(thread->id, TABLES[at]);
    // A kernel without IPv6 has no tables for it.
    if (!table && at % 2 == 0) owner = STRANGER;
    while (table && fgets(line, sizeof line, table)) {
      if (sscanf(line, "%*d: %*[^:]:%x %*s %x %*s %*s %*s %*s %*s %lu", &bound, &state, &inode) != 3) continue;
      // A table of TCP lists its listening sockets first.
      if (at < 2 && state != LISTENING) break;
      snprintf(name, sizeof name, "socket:[%lu]", inode);
      if (bound == port && owner != STRANGER) owner = is_own(name) ? TRACED : STRANGER;
    }
    if (table) fclose(table);
  }
  return owner;
}

static int is_name_taken(const struct thread *thread, const char *name) {
  char line[512], *last;
  if (*name == '/') return !access(name, F_OK);
  FILE *table = open_process_file(thread->id, "net/unix");
  int is_taken = !table;
  while (!is_taken && fgets(line, sizeof line, table)) is_taken = (last = strstr(line, " @")) && !strncmp(last + 1, name, strlen(name));
  if (table) fclose(table);
  return is_taken;
}

// Gives an address as a record has it, and says whether it lies on this machine.
static int spell(const struct thread *thread, const union address *address, char text[2 * PATH_MAX]) {
  const char *name = address->local.sun_path;
  if (address->any.sa_family == AF_UNIX && !*name) return snprintf(text, PATH_MAX, "@%s", name + 1), 1;
  if (address->any.sa_family == AF_UNIX) return absolute_path(thread, AT_FDCWD, name, text);
  snprintf(text, PATH_MAX, "%u", ntohs(address->v4.sin_port));
  const struct in6_addr *v6 = &address->v6.sin6_addr;
  uint32_t v4 = address->v4.sin_addr.s_addr;
  if (address->any.sa_family == AF_INET6 && IN6_IS_ADDR_V4MAPPED(v6)) memcpy(&v4, v6->s6_addr + 12, sizeof v4);
  else if (address->any.sa_family != AF_INET) return address->any.sa_family == AF_INET6 && (IN6_IS_ADDR_LOOPBACK(v6) || IN6_IS_ADDR_UNSPECIFIED(v6));
  return v4 == 0 || ntohl(v4) >> 24 == IN_LOOPBACKNET;
}

void observe_address(const struct thread *thread, int event, int descriptor, uint64_t pointer, socklen_t length) {
  char socket_name[PATH_MAX], text[2 * PATH_MAX] = "";
  union {
    union address address;
    char with_nul[sizeof(union address) + 1];
  } given;
  memset(&given, 0, sizeof given);
  if (!pointer || read_memory(thread, pointer, &given, length < sizeof given ? length : sizeof given - 1) <= 0) return;
  int family = given.address.any.sa_family, is_local = spell(thread, &given.address, text);
  // The C library asks the kernel for its interfaces, and the name service cache for names that files would hold too.
  if (family == AF_UNSPEC || family == AF_NETLINK || strstr(text, "/nscd/")) return;
  note_socket(thread, descriptor, socket_name);
  if (event == BOUND) {
    if (family == AF_UNIX && !is_name_taken(thread, text)) note_own(text);
    if (*text == '/') record_path(thread, WRITE, text, 0);
    if (strcmp(text, "0")) record_once(thread, BOUND, '-', text);
    return;
  }
  if (family == AF_UNIX) record_once(thread, BLIND, 'n', USED_NETWORK);
  // The tables are slow to read, so they are read once for each socket and peer.
  if (is_local && !is_new(thread, PEER, strncat(socket_name, text, 256))) return;
  int owner = !is_local           ? STRANGER
              : family != AF_UNIX ? owner_of_port(thread, ntohs(given.address.v4.sin_port))
              : is_own(text)      ? TRACED
                                  : is_name_taken(thread, text) ? STRANGER : NOBODY;
  record_once(thread, PEER, owner, text);
}

// A socket that asked for any free port has one by the time that it listens.
void observe_listen(const struct thread *thread, int descriptor) {
  char text[2 * PATH_MAX];
  union address address = {.any.sa_family = AF_UNSPEC};
  note_socket(thread, descriptor, text);
  int process = (int)syscall(CALL_PIDFD_OPEN, thread->process, 0), copy = (int)syscall(CALL_PIDFD_GETFD, process, descriptor, 0);
  getsockname(copy, &address.any, &(socklen_t){sizeof address});
  if (address.any.sa_family == AF_INET || address.any.sa_family == AF_INET6) spell(thread, &address, text), record_once(thread, BOUND, '-', text);
  close(copy), close(process);
}

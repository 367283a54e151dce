// Reads what /proc says of a traced process.
#include "supervisor.h"

ssize_t read_process_link(int id, const char *name, char target[PATH_MAX]) {
  char link[64];
  snprintf(link, sizeof link, "/proc/%d/%s", id, name);
  ssize_t length = readlink(link, target, PATH_MAX - 1);
  target[length < 0 ? 0 : length] = 0;
  return length;
}

FILE *open_process_file(int id, const char *name) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/%s", id, name);
  return fopen(path, "re");
}

int status_field(int id, const char *format) {
  char line[256];
  int value = 0;
  FILE *status = open_process_file(id, "status");
  while (status && fgets(line, sizeof line, status) && sscanf(line, format, &value) != 1) continue;
  if (status) fclose(status);
  return value;
}

int is_in_target(const char *path) {
  return path && target_folder && !strncmp(path, target_folder, strlen(target_folder)) && path[strlen(target_folder)] == '/';
}

int maps_own_code(int id, uint64_t address, uint64_t *start, uint64_t *end) {
  FILE *maps = open_process_file(id, "maps");
  char *line = NULL, *rest;
  // Where the mappings cannot be read, the stricter answer is given.
  int is_own = !maps && address;
  for (size_t size = 0; maps && !is_own && getline(&line, &size, maps) > 0;) {
    uint64_t from = strtoull(line, &rest, 16), to = strtoull(rest + 1, &rest, 16);
    if (rest[3] != 'x' || (address && (address < from || address >= to))) continue;
    is_own = is_in_target(strchr(rest, '/'));
    if (!address) continue;
    *start = from, *end = to;
    break;
  }
  free(line);
  if (maps) fclose(maps);
  return is_own;
}

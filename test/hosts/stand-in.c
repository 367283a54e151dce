/* A Windows program in the place of a tool that exists here only for Linux. It leaves its command and its INCLUDE and LIB in the folder that
   STAND_IN names, and ends as the answer says. */
#include <direct.h>
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

int _dowildcard = 0;

int main(int count, char **words) {
  char part[MAX_PATH], question[MAX_PATH], answer[MAX_PATH], cwd[4096];
  const char *folder = getenv("STAND_IN");
  unsigned long id = GetCurrentProcessId(), time = GetTickCount();
  snprintf(part, sizeof part, "%s\\%lu-%lu.part", folder, id, time);
  snprintf(question, sizeof question, "%s\\%lu-%lu.question", folder, id, time);
  snprintf(answer, sizeof answer, "%s\\%lu-%lu.answer", folder, id, time);

  FILE *file = fopen(part, "wb");
  _getcwd(cwd, sizeof cwd);
  fwrite(cwd, 1, strlen(cwd) + 1, file);
  const char *variables[] = {getenv("INCLUDE"), getenv("LIB")};
  for (int at = 0; at < 2; at++) fprintf(file, "%s%c", variables[at] ? variables[at] : "", 0);
  for (int at = 0; at < count; at++) fwrite(words[at], 1, strlen(words[at]) + 1, file);
  fclose(file);
  rename(part, question);

  for (int waited = 0; !(file = fopen(answer, "rb")); waited++) {
    if (waited > 6000) return 99;
    Sleep(20);
  }
  int status, output;
  if (fscanf(file, "%d %d;", &status, &output) != 2) return 98;
  _setmode(1, _O_BINARY);
  _setmode(2, _O_BINARY);
  for (int byte; (byte = getc(file)) != EOF;) putc(byte, output-- > 0 ? stdout : stderr);
  return status;
}

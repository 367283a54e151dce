// launcher: starts programs for rabi. Forking Node itself costs more than many a small compile's bookkeeping.
#include <stddef.h>
#include <unistd.h>

#include "jobs.h"

int main(void) {
  struct request request = serve_jobs(NULL);
  execvp(request.arguments[0], request.arguments);
  fail_job(&request);
}

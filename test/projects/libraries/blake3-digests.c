#include <blake3.h>
#include <stdio.h>
#include <string.h>

static unsigned char input[100000];

/* Large pieces go through the SIMD code, and single bytes never do. */
static void hash(size_t length, size_t piece, unsigned char *digest) {
  blake3_hasher hasher;
  blake3_hasher_init(&hasher);
  for (size_t at = 0; at < length; at += piece) blake3_hasher_update(&hasher, input + at, piece);
  blake3_hasher_finalize(&hasher, digest, BLAKE3_OUT_LEN);
}

int main(void) {
  unsigned char empty[BLAKE3_OUT_LEN], whole[BLAKE3_OUT_LEN], bytewise[BLAKE3_OUT_LEN];
  for (size_t at = 0; at < sizeof input; at++) input[at] = at % 251;
  hash(0, 1, empty);
  hash(sizeof input, sizeof input, whole);
  hash(sizeof input, 1, bytewise);
  for (size_t at = 0; at < BLAKE3_OUT_LEN; at++) printf("%02x", empty[at]);
  puts("");
  return memcmp(whole, bytewise, BLAKE3_OUT_LEN) != 0;
}

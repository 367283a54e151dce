#ifndef {{IDENT}}_H_INCLUDED
#define {{IDENT}}_H_INCLUDED

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

uint32_t {{ident}}_add(uint32_t left, uint32_t right);

#ifdef __cplusplus
}
#endif

#endif

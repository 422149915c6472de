#ifndef __SDSYNTH_STRING
#define __SDSYNTH_STRING
#include <stddef.h>
void *memset(void *, int, size_t);
void *memcpy(void *, const void *, size_t);
void *memmove(void *, const void *, size_t);
#endif

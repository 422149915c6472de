#ifndef __SDSYNTH_STDLIB
#define __SDSYNTH_STDLIB
#include <stddef.h>
int abs(int);
long labs(long);
long long llabs(long long);
void abort(void);
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
#endif

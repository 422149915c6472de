#ifndef __SDSYNTH_STDIO
#define __SDSYNTH_STDIO
#include <stddef.h>
int printf(const char *, ...);
int puts(const char *);
#endif

#ifndef __SDSYNTH_STDBOOL
#define __SDSYNTH_STDBOOL
#define bool _Bool
#define true 1
#define false 0
#endif

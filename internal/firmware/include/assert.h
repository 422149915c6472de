#undef assert
#ifdef NDEBUG
#define assert(e) ((void)0)
#else
void __sdsynth_assert(void);
#define assert(e) ((e) ? (void)0 : __sdsynth_assert())
#endif
#ifndef static_assert
#define static_assert _Static_assert
#endif

/* What the application asks of GNU C. Other compilers get the same results without it. */
#ifndef PYEDGE_COMPILER_H
#define PYEDGE_COMPILER_H

/* For the few loops that only move samples, where counting would be most of the work. */
#if defined(__GNUC__) && (__GNUC__ >= 8 || defined(__clang__))
#define PYEDGE_UNROLL _Pragma("GCC unroll 16")
#else
#define PYEDGE_UNROLL
#endif

/* A fence keeps reads and writes of memory on their side, even with link-time optimisation. */
#ifdef __GNUC__
#define PYEDGE_FENCE() __atomic_signal_fence(__ATOMIC_SEQ_CST)
#define PYEDGE_RARELY(condition) __builtin_expect((condition), 0)
#else
#define PYEDGE_FENCE() ((void)0)
#define PYEDGE_RARELY(condition) (condition)
#endif

#endif

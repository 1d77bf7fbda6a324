/* The inner loops, and the choice of tuned ones for the target.
 *
 * The portable loops in each stage's file define the bits. A kernels_*.c file may take over:
 *
 *   pyedge_tuned_frame        a whole frame, if its factor has a loop; it calls the next four
 *   pyedge_tuned_decimate8    whole frames at factor 8; does the leading signals that suit it
 *   pyedge_tuned_pairs8       factor 8 in a specialised build, but for an odd last signal
 *   pyedge_tuned_decimate16   whole frames at factor 16
 *   pyedge_tuned_signal16     one signal of such a frame; false if it swings too far
 *   pyedge_tuned_remove_dc    does leading channels, and stops short of any that clips
 *   pyedge_tuned_group        every lag of a full group of 16 channels
 *   pyedge_tuned_half_group   the same for a last group of 8
 *
 * The portable loop does whatever a kernel leaves.
 * A kernel is in assembly only where that saves a tenth of the decoder; the rest are intrinsics. */
#ifndef PYEDGE_KERNELS_H
#define PYEDGE_KERNELS_H

#include "params.h"

#if TUNED && defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define CORTEX_M 1
#else
#define CORTEX_M 0
#endif

#if CORTEX_M && defined(__ARM_FEATURE_MVE)
#define KERNELS_HELIUM 1 /* Cortex-M55, M85 */
#elif CORTEX_M && __ARM_ARCH_ISA_THUMB == 2
#define KERNELS_THUMB2 1 /* Cortex-M3, M4, M7, M33 */
#elif CORTEX_M
#define KERNELS_THUMB1 1 /* Cortex-M0, M0+, M23 */
#elif TUNED && defined(__AVX2__)
#define KERNELS_AVX2 1
#endif
/* GCC has the intrinsics of <arm_acle.h> from release 10. Older ones get the kernels of the M3. */
#if CORTEX_M && defined(__ARM_FEATURE_DSP) && (__GNUC__ >= 10 || defined(__clang__))
#define KERNELS_DSP 1 /* all of those but the M0, M23 and M3 */
#endif

#if defined(KERNELS_THUMB2) && SPECIALISED
#if FIXED_SIGNALS <= 36 /* so that a whole frame lies within a load's reach */
#define KERNELS_PAIRS 1
#endif
#endif

/* A compact build does without gathering, and the loops for factors 4 and 16 and half a group. */
#ifdef PYEDGE_COMPACT
#define EVERY_KERNEL 0
#else
#define EVERY_KERNEL 1
#endif

bool pyedge_tuned_frame(const pyedge_decimator *decimator, const int32_t *rows, int32_t *frame);
size_t pyedge_tuned_decimate8(const int32_t *rows, size_t signals, uint32_t *carry, int32_t *frame);
void pyedge_tuned_pairs8(const int32_t *last_pair, uint32_t *carry, int32_t *frame_end);
void pyedge_tuned_decimate16(const int32_t *rows, size_t signals, uint32_t *carry, int32_t *frame);
bool pyedge_tuned_signal16(const int32_t *x, size_t signals, uint32_t *carry, int32_t *output);
size_t pyedge_tuned_remove_dc(const int32_t *frame, int32_t *previous, const uint8_t *shifts,
                              size_t channels, int16_t *eeg, uint32_t *activity);
void pyedge_tuned_group(int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                        uint32_t lags_and_shift);
void pyedge_tuned_half_group(int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                             uint32_t lags_and_shift);

/* Two small numbers in one argument, so that assembly finds them in a register. */
#define PAIR(high, low) ((uint32_t)(high) << 8 | (low))

/* What the stages call: how many channels a kernel did, or whether it did the group. */
#if defined(KERNELS_HELIUM) || defined(KERNELS_AVX2)
#define TUNED_REMOVE_DC(...) pyedge_tuned_remove_dc(__VA_ARGS__)
#else
#define TUNED_REMOVE_DC(...) 0
#endif

#if defined(KERNELS_THUMB1) || defined(KERNELS_DSP) || defined(KERNELS_HELIUM) || \
    defined(KERNELS_AVX2)
#define TUNED_GROUP(...) (pyedge_tuned_group(__VA_ARGS__), true)
#else
#define TUNED_GROUP(...) false
#endif

#if EVERY_KERNEL && (defined(KERNELS_THUMB1) || defined(KERNELS_DSP))
#define TUNED_HALF_GROUP(...) (pyedge_tuned_half_group(__VA_ARGS__), true)
#else
#define TUNED_HALF_GROUP(...) false
#endif

/* With SSE2, a dot product that is left as a loop becomes two vector instructions. */
#ifdef __SSE2__
#define UNROLL_PRODUCTS
#else
#define UNROLL_PRODUCTS UNROLL
#endif

/* For each signal, the decimator has three integrators, and owes two words to later frames. Scalar
 * Arm kernels want them side by side, and vectors want an array of each. */
#if defined(KERNELS_THUMB1) || defined(KERNELS_THUMB2)
#define CARRY_NEXT(s, signals) (2 * (s))
#define CARRY_AFTER(s, signals) (2 * (s) + 1)
#define PARTIAL(integrator, s, signals) (3 * (s) + (integrator))
#else
#define CARRY_NEXT(s, signals) (s)
#define CARRY_AFTER(s, signals) ((signals) + (s))
#define PARTIAL(integrator, s, signals) ((integrator) * (signals) + (s))
#endif

#define CLIPPED UINT32_C(0x80000000) /* in a channel's activity */

/* A whole function in assembly, under the standard calling convention. It has no frame of the
 * compiler's, so a stack guard, a tracing hook or a counter put before it would spoil its arguments
 * or its caller's stack. Each is turned off here, under the name that the compiler knows. */
#ifdef __has_attribute
#define HAS_ATTRIBUTE(name) __has_attribute(name)
#else
#define HAS_ATTRIBUTE(name) 0
#endif

#if HAS_ATTRIBUTE(no_stack_protector)
#define NO_GUARD __attribute__((no_stack_protector))
#elif HAS_ATTRIBUTE(optimize) /* GCC before 11 */
#define NO_GUARD __attribute__((optimize("no-stack-protector")))
#else
#define NO_GUARD
#endif

#if HAS_ATTRIBUTE(no_profile_instrument_function)
#define NO_COUNTERS __attribute__((no_profile_instrument_function))
#else
#define NO_COUNTERS
#endif

#if HAS_ATTRIBUTE(no_sanitize_coverage)
#define NO_COVERAGE __attribute__((no_sanitize_coverage))
#else
#define NO_COVERAGE
#endif

/* With link-time optimisation, a caller must not conclude that such a function touches nothing. */
#if HAS_ATTRIBUTE(noipa)
#define OPAQUE noipa
#else
#define OPAQUE noinline
#endif

#define ASSEMBLY \
    __attribute__((naked, OPAQUE, no_instrument_function)) NO_GUARD NO_COUNTERS NO_COVERAGE
#define IN_REGISTER __attribute__((unused))

#endif

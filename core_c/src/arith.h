/* Integer helpers whose results C99 defines on every target, a 16-bit int included.
 * Compilers reduce most of them to one instruction or none. */
#ifndef PYEDGE_ARITH_H
#define PYEDGE_ARITH_H

#include "pyedge.h"

/* A checked build (-DPYEDGE_CHECKED) asserts each range that the comments claim. */
#ifdef PYEDGE_CHECKED
#include <assert.h>
#define CHECK(condition) assert(condition)
#else
#define CHECK(condition) ((void)0)
#endif
#define CHECK_BITS(value, bits) \
    CHECK((int64_t)(value) >= -(INT64_C(1) << ((bits) - 1)) && \
          (int64_t)(value) < (INT64_C(1) << ((bits) - 1)))

/* MSVC knows `restrict` by that name only under /std:c11 or later, which is not its default. */
#if defined(_MSC_VER) && (!defined(__STDC_VERSION__) || __STDC_VERSION__ < 199901L)
#define restrict __restrict
#endif

/* Tuned code needs GNU C on a little-endian target; -DPYEDGE_PORTABLE turns it off. */
#if !defined(PYEDGE_PORTABLE) && defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define TUNED 1
#define INLINE static inline __attribute__((always_inline))
#define FOR_SIZE __attribute__((cold)) /* marks what seldom runs */
#define NEVER_INLINE __attribute__((noinline))
#define RARELY(condition) __builtin_expect((condition), 0)
typedef int16_t __attribute__((may_alias)) alias_i16;
typedef uint32_t __attribute__((may_alias)) alias_u32;
#else
#define TUNED 0
#define INLINE static inline
#define FOR_SIZE
#define NEVER_INLINE
#define RARELY(condition) (condition)
#endif

/* Keeps reads and writes of memory on their side, even with link-time optimisation. */
#ifdef __GNUC__
#define FENCE() __atomic_signal_fence(__ATOMIC_SEQ_CST)
#else
#define FENCE() ((void)0)
#endif

#define OUT_OF_LINE static NEVER_INLINE

#if TUNED && (__GNUC__ >= 8 || defined(__clang__))
#define UNROLL _Pragma("GCC unroll 16")
#else
#define UNROLL
#endif

#define ONE_Q16 INT32_C(65536)
#define EVIDENCE_LIMIT_Q16 (256 * ONE_Q16)

/* The two's complement reading of a word. */
INLINE int32_t to_signed(uint32_t word)
{
    return word <= (uint32_t)INT32_MAX ? (int32_t)word : -(int32_t)~word - 1;
}

/* a - b modulo 2^32: the true difference for all 24-bit input, and defined for any other. */
INLINE int32_t difference(int32_t a, int32_t b)
{
    return to_signed((uint32_t)a - (uint32_t)b);
}

/* floor(value / 2^bits). GNU C defines >> so; C99 leaves it open for negative values. */
INLINE int32_t shift_down(int32_t value, unsigned bits)
{
    CHECK(bits < 32);
#if TUNED
    return value >> bits;
#else
    return value < 0 ? -1 - ((-1 - value) >> bits) : value >> bits;
#endif
}

INLINE int64_t shift_down64(int64_t value, unsigned bits)
{
    CHECK(bits < 64);
#if TUNED
    return value >> bits;
#else
    return value < 0 ? -1 - ((-1 - value) >> bits) : value >> bits;
#endif
}

INLINE uint32_t magnitude(int32_t value)
{
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
}

INLINE uint32_t lower(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

INLINE uint32_t higher(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

/* Whether a count that wraps is later than another, if they are less than half a wrap apart. */
INLINE bool is_after(uint32_t count, uint32_t than)
{
    return count - than - 1 < UINT32_C(0x7fffffff);
}

INLINE int32_t clamp(int32_t value, int32_t limit)
{
    return value > limit ? limit : value < -limit ? -limit : value;
}

/* Whether value lies in [-2^(bits-1), 2^(bits-1)). */
INLINE bool fits(int32_t value, unsigned bits)
{
    return (uint32_t)value + (UINT32_C(1) << (bits - 1)) < UINT32_C(1) << bits;
}

/* fits(value, 16), which GNU C can tell without a constant to keep in a register. */
INLINE bool fits_i16(int32_t value)
{
#if TUNED
    return (int16_t)value == value;
#else
    return fits(value, 16);
#endif
}

/* The nearest value that fits. */
INLINE int32_t saturate(int32_t value, unsigned bits)
{
    const int32_t highest = (INT32_C(1) << (bits - 1)) - 1;
    return value > highest ? highest : value < -highest ? -highest - 1 : value;
}

/* |value|, less one if it is negative: one instruction, and below 2^n just when it fits n + 1 bits.
 */
INLINE uint32_t fold(int32_t value)
{
    return (uint32_t)value ^ (0u - ((uint32_t)value >> 31));
}

/* Of a word that is not zero. */
INLINE unsigned leading_zeros(uint32_t word)
{
#if TUNED && __SIZEOF_INT__ == 4 && (defined(__ARM_FEATURE_CLZ) || defined(__x86_64__))
    return (unsigned)__builtin_clz(word);
#else
    unsigned zeros = 0;
#ifndef PYEDGE_COMPACT
    UNROLL
#endif
    for (unsigned bits = 16; bits > 0; bits /= 2) {
        if (word >> (32 - bits) == 0) {
            word <<= bits;
            zeros += bits;
        }
    }
    return zeros;
#endif
}

/* floor(value * factor / 2^16) for a 16-bit factor, from two 32-bit products. */
INLINE int32_t multiply_q16(int32_t value, int32_t factor)
{
    CHECK_BITS(factor, 16);
#if TUNED && (!defined(__ARM_ARCH_ISA_THUMB) || __ARM_ARCH_ISA_THUMB > 1) && __SIZEOF_INT__ >= 4
    return (int32_t)(((int64_t)value * (factor * ONE_Q16)) >> 32);
#else
    const int32_t low = (int32_t)((uint32_t)value & 0xffffu);
    return shift_down(value, 16) * factor + shift_down(low * factor, 16);
#endif
}

/* Element `index` of a little-endian array that is aligned to its element size. */
INLINE int32_t load_i16(const uint8_t *array, size_t index)
{
#if TUNED
    return ((const alias_i16 *)(const void *)array)[index];
#else
    const uint32_t word = array[2 * index] | (uint32_t)array[2 * index + 1] << 8;
    return (int32_t)(word ^ 0x8000u) - INT32_C(0x8000);
#endif
}

INLINE uint32_t load_u32(const uint8_t *array, size_t index)
{
#if TUNED
    return ((const alias_u32 *)(const void *)array)[index];
#else
    const uint8_t *at = array + 4 * index;
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
#endif
}

/* Whether `pointer` suits a uint32_t or a uint64_t on this target. */
typedef struct {
    char before;
    uint32_t value;
} after_char32;
typedef struct {
    char before;
    uint64_t value;
} after_char64;
#define IS_ALIGNED(pointer, bits) ((uintptr_t)(pointer) % offsetof(after_char##bits, value) == 0)

/* The core links no C library. The volatile keeps compilers from calling memset here. */
static inline void clear_bytes(void *memory, size_t size)
{
    volatile uint8_t *bytes = (volatile uint8_t *)memory;
    for (size_t i = 0; i < size; i++)
        bytes[i] = 0;
}

/* And from calling memcpy here. */
INLINE void copy_values(volatile int32_t *to, const int32_t *from, size_t count)
{
    for (const int32_t *const end = from + count; from != end;)
        *to++ = *from++;
}

#endif

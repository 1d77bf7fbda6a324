/* What CMSIS-DSP expects of CMSIS-Core, over the compiler's own intrinsics. Building it for
 * Python instead would switch its SIMD off, and be unfair. */
#ifndef CMSIS_COMPILER_H
#define CMSIS_COMPILER_H

#include <arm_acle.h>
#include <stdint.h>

#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __WEAK __attribute__((weak))
#define __RESTRICT __restrict
#define __ASM __asm__
#define __CLZ(x) ((uint8_t)((x) ? __builtin_clz(x) : 32))
#define __ROR(x, n) ((uint32_t)(x) >> (n) | (uint32_t)(x) << (-(n) & 31))

#ifdef __ARM_FEATURE_SAT
#define __SSAT __ssat
#define __USAT __usat
#else
__STATIC_FORCEINLINE int32_t __SSAT(int32_t x, unsigned bits)
{
    const int32_t highest = (int32_t)((1u << (bits - 1)) - 1);
    return x > highest ? highest : x < -highest - 1 ? -highest - 1 : x;
}
#endif

#ifdef __ARM_FEATURE_DSP
#define __QADD __qadd
#define __QSUB __qsub
#define __SMLALD __smlald
#define __QADD16 __qadd16
#define __QSUB16 __qsub16
#define __QASX __qasx
#define __QSAX __qsax
#define __SHADD16 __shadd16
#define __SHSUB16 __shsub16
#define __SHASX __shasx
#define __SHSAX __shsax
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMUSD __smusd
#define __SMUSDX __smusdx
#define __PKHBT(low, high, shift) \
    ({ \
        uint32_t packed; \
        __asm__("pkhbt %0, %1, %2, lsl %3" : "=r"(packed) : "r"(low), "r"(high), "I"(shift)); \
        packed; \
    })
#endif

#endif

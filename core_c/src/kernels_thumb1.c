/* Cortex-M0. With eight low registers and no barrel shifter, compilers spill more than they
 * compute. Every product here is 16 by 16 bits into a 32-bit sum. */
#include "kernels.h"

#ifdef KERNELS_THUMB1

/* clang-format off */
ASSEMBLY size_t pyedge_tuned_decimate8(IN_REGISTER const int32_t *rows, IN_REGISTER size_t signals,
                                       IN_REGISTER uint32_t *carry, IN_REGISTER int32_t *frame)
{
    __asm__(
        "   .syntax unified\n"
        "   push  {r1, r4-r7, lr}\n"
        "   mov   r4, r8\n"
        "   push  {r4}\n"
        "   lsls  r1, r1, #2\n"         /* bytes per row */
        "   adds  r4, r0, r1\n"
        "   mov   ip, r4\n"             /* the end of the first row */
        "   lsls  r4, r1, #1\n"
        "   negs  r5, r4\n"
        "   mov   r8, r5\n"             /* two rows back */
        "   lsls  r5, r1, #2\n"
        "   adds  r4, r4, r5\n"
        "   mov   lr, r4\n"             /* from the first row to the last but one */
        "1: add   r0, lr\n"
        "   ldr   r6, [r0, r1]\n"       /* r4 sum, r5 ramp, r6 tail, from the last row up */
        "   ldr   r4, [r0]\n"
        "   adds  r4, r4, r6\n"
        "   adds  r5, r4, r6\n"
        "   adds  r6, r6, r5\n"
        "   .rept 2\n"
        "   add   r0, r8\n"
        "   ldr   r7, [r0, r1]\n"
        "   adds  r4, r4, r7\n"
        "   adds  r5, r5, r4\n"
        "   adds  r6, r6, r5\n"
        "   ldr   r7, [r0]\n"
        "   adds  r4, r4, r7\n"
        "   adds  r5, r5, r4\n"
        "   adds  r6, r6, r5\n"
        "   .endr\n"
        "   add   r0, r8\n"
        "   ldr   r7, [r0, r1]\n"
        "   adds  r4, r4, r7\n"
        "   adds  r5, r5, r4\n"
        "   ldmia r0!, {r7}\n"
        "   adds  r4, r4, r7\n"
        "   movs  r7, #36\n"
        "   muls  r7, r4, r7\n"
        "   lsls  r5, r5, #3\n"
        "   subs  r5, r7, r5\n"
        "   adds  r5, r5, r6\n"
        "   asrs  r5, r5, #3\n"         /* head */
        "   asrs  r6, r6, #3\n"         /* tail */
        "   ldr   r7, [r2]\n"
        "   adds  r7, r7, r5\n"
        "   stmia r3!, {r7}\n"
        "   ldr   r7, [r2, #4]\n"
        "   lsls  r4, r4, #3\n"
        "   adds  r4, r4, r7\n"
        "   subs  r4, r4, r5\n"
        "   subs  r4, r4, r6\n"
        "   stmia r2!, {r4, r6}\n"
        "   cmp   r0, ip\n"
        "   bne   1b\n"
        "   pop   {r4}\n"
        "   mov   r8, r4\n"
        "   pop   {r0, r4-r7, pc}\n");
}

/* A signal seldom swings by 2^21 within a frame. Above a base that far under its last sample, the
 * sums then fit 32 bits. The base is a multiple of 4, and so comes back exactly: the head's weights
 * add up to 51 * 16, the tail's to 35 * 16, and both are divided by 64. */
ASSEMBLY bool pyedge_tuned_signal16(IN_REGISTER const int32_t *x, IN_REGISTER size_t signals,
                                    IN_REGISTER uint32_t *carry, IN_REGISTER int32_t *output)
{
    __asm__(
        "   .syntax unified\n"
        "   .macro above_base place\n"
        "   ldr   r7, \\place\n"
        "   subs  r7, r7, r2\n"
        "   orrs  r3, r7\n"
        "   adds  r4, r4, r7\n"
        "   .endm\n"

        "   push  {r2-r7, lr}\n"
        "   lsls  r1, r1, #2\n"         /* bytes per row */
        "   lsls  r4, r1, #1\n"
        "   negs  r4, r4\n"
        "   mov   ip, r4\n"             /* two rows back */
        "   lsls  r5, r1, #4\n"
        "   adds  r0, r0, r5\n"
        "   add   r0, ip\n"
        "   ldr   r4, [r0, r1]\n"
        "   lsls  r2, r4, #1\n"
        "   eors  r2, r4\n"
        "   bmi   1f\n"                 /* beyond 31 bits a swing could wrap, and seem small */
        "   movs  r3, #1\n"
        "   lsls  r3, r3, #21\n"
        "   lsrs  r2, r4, #2\n"
        "   lsls  r2, r2, #2\n"
        "   subs  r2, r2, r3\n"         /* the base; r3 collects the bits of all above it */
        "   subs  r4, r4, r2\n"         /* r4 sum, r5 ramp, r6 tail, from the last row up */
        "   movs  r6, r4\n"
        "   above_base \"[r0]\"\n"
        "   adds  r5, r4, r6\n"
        "   .rept 6\n"
        "   add   r0, ip\n"
        "   adds  r6, r6, r5\n"
        "   above_base \"[r0, r1]\"\n"
        "   adds  r5, r5, r4\n"
        "   adds  r6, r6, r5\n"
        "   above_base \"[r0]\"\n"
        "   adds  r5, r5, r4\n"
        "   .endr\n"
        "   add   r0, ip\n"
        "   adds  r6, r6, r5\n"
        "   above_base \"[r0, r1]\"\n"
        "   adds  r5, r5, r4\n"
        "   above_base \"[r0]\"\n"
        "   lsrs  r3, r3, #22\n"
        "   beq   2f\n"
        "1: movs  r0, #0\n"
        "   pop   {r2-r7, pc}\n"
        "2: movs  r7, #136\n"
        "   muls  r7, r4, r7\n"
        "   lsls  r5, r5, #4\n"
        "   subs  r5, r7, r5\n"
        "   adds  r5, r5, r6\n"
        "   lsrs  r5, r5, #6\n"
        "   lsrs  r6, r6, #6\n"
        "   lsls  r7, r2, #4\n"
        "   adds  r4, r4, r7\n"         /* the true sum */
        "   asrs  r2, r2, #2\n"
        "   movs  r7, #51\n"
        "   muls  r7, r2, r7\n"
        "   adds  r5, r5, r7\n"         /* head */
        "   movs  r7, #35\n"
        "   muls  r7, r2, r7\n"
        "   adds  r6, r6, r7\n"         /* tail */
        "   pop   {r2, r3}\n"
        "   ldr   r7, [r2]\n"
        "   adds  r7, r7, r5\n"
        "   str   r7, [r3]\n"
        "   ldr   r7, [r2, #4]\n"
        "   lsls  r4, r4, #2\n"
        "   adds  r4, r4, r7\n"
        "   subs  r4, r4, r5\n"
        "   subs  r4, r4, r6\n"
        "   stmia r2!, {r4, r6}\n"
        "   movs  r0, #1\n"
        "   pop   {r4-r7, pc}\n"
        "   .purgem above_base\n");
}

/* Every lag of a group of `fours` times four channels. */
#define GROUP_OF(fours) \
        "   .syntax unified\n" \
        "   push  {r4-r7, lr}\n" \
        "   adds  r2, #8 * " #fours "\n" /* widen the frame onto the stack, last channels first */ \
        "   .rept " #fours "\n" \
        "   subs  r2, #8\n" \
        "   ldr   r5, [r2]\n" \
        "   ldr   r7, [r2, #4]\n" \
        "   sxth  r4, r5\n" \
        "   asrs  r5, r5, #16\n" \
        "   sxth  r6, r7\n" \
        "   asrs  r7, r7, #16\n" \
        "   push  {r4-r7}\n" \
        "   .endr\n" \
        "   mov   ip, r3\n" \
        "   lsrs  r3, r3, #8\n" \
        "   lsls  r3, r3, #2\n" \
        "   adds  r3, r3, r0\n" \
        "   mov   lr, r3\n"             /* the end of the pending sums */ \
        "1: mov   r2, sp\n" \
        "   ldmia r1!, {r4}\n" \
        "   ldmia r2!, {r3, r6}\n" \
        "   sxth  r7, r4\n" \
        "   asrs  r4, r4, #16\n" \
        "   muls  r3, r7, r3\n"         /* the partial sum */ \
        "   muls  r6, r4, r6\n" \
        "   adds  r3, r3, r6\n" \
        "   .rept 2 * " #fours " - 1\n" \
        "   ldmia r1!, {r4}\n" \
        "   ldmia r2!, {r5, r6}\n" \
        "   sxth  r7, r4\n" \
        "   asrs  r4, r4, #16\n" \
        "   muls  r5, r7, r5\n" \
        "   muls  r6, r4, r6\n" \
        "   adds  r3, r3, r5\n" \
        "   adds  r3, r3, r6\n" \
        "   .endr\n" \
        "   mov   r4, ip\n" \
        "   asrs  r3, r3, r4\n"         /* a shift takes only the register's low byte */ \
        "   ldr   r5, [r0, #4]\n" \
        "   adds  r3, r3, r5\n" \
        "   stmia r0!, {r3}\n" \
        "   cmp   r0, lr\n" \
        "   bne   1b\n" \
        "   add   sp, #16 * " #fours "\n" \
        "   pop   {r4-r7, pc}\n"

ASSEMBLY void pyedge_tuned_group(IN_REGISTER int32_t *pending, IN_REGISTER const uint8_t *weights,
                                 IN_REGISTER const int16_t *eeg, IN_REGISTER uint32_t lags_and_shift)
{
    __asm__(GROUP_OF(4));
}

ASSEMBLY void pyedge_tuned_half_group(IN_REGISTER int32_t *pending, IN_REGISTER const uint8_t *weights,
                                      IN_REGISTER const int16_t *eeg, IN_REGISTER uint32_t lags_and_shift)
{
    __asm__(GROUP_OF(2));
}

/* clang-format on */

#else
typedef int no_thumb1_kernels; /* C wants something in every file */
#endif

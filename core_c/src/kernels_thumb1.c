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
        "   lsls  r1, r1, #2\n"         /* bytes per row */
        "   adds  r4, r0, r1\n"
        "   mov   ip, r4\n"             /* the end of the first row */
        "   lsls  r4, r1, #3\n"
        "   subs  r4, r4, r1\n"
        "   mov   lr, r4\n"             /* from the first row to the last */
        "1: add   r0, lr\n"
        "   ldr   r6, [r0]\n"           /* r4 sum, r5 ramp, r6 tail, from the last row up */
        "   subs  r0, r0, r1\n"
        "   ldr   r4, [r0]\n"
        "   adds  r4, r4, r6\n"
        "   adds  r5, r4, r6\n"
        "   adds  r6, r6, r5\n"
        "   .rept 4\n"
        "   subs  r0, r0, r1\n"
        "   ldr   r7, [r0]\n"
        "   adds  r4, r4, r7\n"
        "   adds  r5, r5, r4\n"
        "   adds  r6, r6, r5\n"
        "   .endr\n"
        "   subs  r0, r0, r1\n"
        "   ldr   r7, [r0]\n"
        "   adds  r4, r4, r7\n"
        "   adds  r5, r5, r4\n"
        "   subs  r0, r0, r1\n"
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
        "   pop   {r0, r4-r7, pc}\n");
}

ASSEMBLY void pyedge_tuned_group(IN_REGISTER int32_t *pending, IN_REGISTER const uint8_t *weights,
                                 IN_REGISTER const int16_t *eeg, IN_REGISTER uint32_t lags_and_shift)
{
    __asm__(
        "   .syntax unified\n"
        "   push  {r4-r7, lr}\n"
        "   adds  r2, #32\n"            /* widen the frame onto the stack, last channels first */
        "   .rept 4\n"
        "   subs  r2, #8\n"
        "   ldr   r5, [r2]\n"
        "   ldr   r7, [r2, #4]\n"
        "   sxth  r4, r5\n"
        "   asrs  r5, r5, #16\n"
        "   sxth  r6, r7\n"
        "   asrs  r7, r7, #16\n"
        "   push  {r4-r7}\n"
        "   .endr\n"
        "   mov   ip, r3\n"
        "1: mov   r2, sp\n"
        "   movs  r3, #0\n"             /* the partial sum */
        "   .rept 8\n"
        "   ldmia r1!, {r4}\n"
        "   ldmia r2!, {r5, r6}\n"
        "   sxth  r7, r4\n"
        "   asrs  r4, r4, #16\n"
        "   muls  r5, r7, r5\n"
        "   muls  r6, r4, r6\n"
        "   adds  r3, r3, r5\n"
        "   adds  r3, r3, r6\n"
        "   .endr\n"
        "   mov   r4, ip\n"
        "   asrs  r3, r3, r4\n"         /* a shift takes only the register's low byte */
        "   ldr   r5, [r0, #4]\n"
        "   adds  r3, r3, r5\n"
        "   stmia r0!, {r3}\n"
        "   subs  r4, #128\n"
        "   subs  r4, #128\n"
        "   mov   ip, r4\n"
        "   cmp   r4, #255\n"
        "   bhi   1b\n"
        "   add   sp, #64\n"
        "   pop   {r4-r7, pc}\n");
}
/* clang-format on */

#else
typedef int no_thumb1_kernels; /* C wants something in every file */
#endif

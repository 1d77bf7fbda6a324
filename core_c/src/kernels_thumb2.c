/* Cortex-M3 and up: the decimator at 500 Hz, whose sums need more than a word. */
#include "kernels.h"

/* clang-format off */
#if defined(KERNELS_THUMB2) || defined(KERNELS_HELIUM)

#ifdef KERNELS_THUMB2 /* where a signal's two carries lie; see CARRY_AFTER */
#define AFTER "[r2, #4]"
#define CARRY_STEP "#8"
#else
#define AFTER "[r2, r1]"
#define CARRY_STEP "#4"
#endif

/* Long multiply-accumulates make this exact for any input. Row j's weight in the head is that of
 * row 17 - j in the tail, so the rows are taken in such pairs. */
ASSEMBLY void pyedge_tuned_decimate16(IN_REGISTER const int32_t *rows, IN_REGISTER size_t signals,
                                      IN_REGISTER uint32_t *carry, IN_REGISTER int32_t *frame)
{
    __asm__(
        "   .macro mirrored early, late, large, small\n"
        "   movs  r4, #\\large\n"
        "   movs  r5, #\\small\n"
        "   ldr   r6, \\early\n"
        "   add   r7, r6\n"
        "   smlal r8, r9, r6, r4\n"
        "   smlal r10, r11, r6, r5\n"
        "   ldr   r6, \\late\n"
        "   add   r7, r6\n"
        "   smlal r8, r9, r6, r5\n"
        "   smlal r10, r11, r6, r4\n"
        "   .endm\n"

        "   push  {r4-r11, lr}\n"
        "   lsl   r1, r1, #2\n"                  /* bytes per row */
        "   add   r4, r3, r1\n"
        "   push  {r4}\n"                        /* the end of the frame */
        "1: ldr   r7, [r0]\n"                    /* r7 sum, r8-9 head, r10-11 tail */
        "   movs  r4, #136\n"
        "   smull r8, r9, r7, r4\n"
        "   ldr   r6, [r0, r1]\n"
        "   movs  r4, #120\n"
        "   smlal r8, r9, r6, r4\n"
        "   add   r7, r6\n"
        "   mov   r10, #0\n"
        "   mov   r11, #0\n"
        "   add   ip, r0, r1\n"                  /* row 1 */
        "   add   lr, r0, r1, lsl #3\n"
        "   add   lr, lr, r1, lsl #1\n"          /* row 10 */
        "   mirrored \"[r0, r1, lsl #3]\", \"[ip, r1, lsl #3]\", 36, 28\n"  /* rows 8 and 9 */
        "   mirrored \"[ip, r1, lsl #1]\", \"[lr, r1, lsl #2]\", 91, 3\n"   /* 3 and 14 */
        "   mirrored \"[ip, r1, lsl #2]\", \"[lr, r1, lsl #1]\", 66, 10\n"  /* 5 and 12 */
        "   add   ip, ip, r1, lsl #2\n"          /* row 5 */
        "   mirrored \"[ip, r1]\", \"[lr, r1]\", 55, 15\n"                  /* 6 and 11 */
        "   mirrored \"[ip, r1, lsl #1]\", \"[lr]\", 45, 21\n"              /* 7 and 10 */
        "   add   lr, lr, r1\n"                  /* row 11 */
        "   mirrored \"[r0, r1, lsl #2]\", \"[lr, r1, lsl #1]\", 78, 6\n"   /* 4 and 13 */
        "   mirrored \"[r0, r1, lsl #1]\", \"[lr, r1, lsl #2]\", 105, 1\n"  /* 2 and 15 */
        "   lsr   r8, r8, #6\n"
        "   orr   r8, r8, r9, lsl #26\n"
        "   lsr   r10, r10, #6\n"
        "   orr   r10, r10, r11, lsl #26\n"
        "   ldr   r4, [r2]\n"
        "   add   r4, r8\n"
        "   str   r4, [r3], #4\n"
        "   ldr   r4, " AFTER "\n"
        "   str   r10, " AFTER "\n"
        "   add   r4, r4, r7, lsl #2\n"
        "   sub   r4, r8\n"
        "   sub   r4, r10\n"
        "   str   r4, [r2], " CARRY_STEP "\n"
        "   adds  r0, #4\n"
        "   ldr   r4, [sp]\n"
        "   cmp   r3, r4\n"
        "   bne   1b\n"
        "   pop   {r3-r11, pc}\n"
        "   .purgem mirrored\n");
}
/* clang-format on */

#else
typedef int no_thumb2_kernels; /* C wants something in every file */
#endif

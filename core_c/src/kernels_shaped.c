/* Cortex-M3 and up, in a specialised build. The model's sizes are constants here, so the assembler
 * can unroll loops, and the registers that would count them can hold data. */
#include "kernels.h"

#define TEXT_OF(number) #number
#define TEXT(number) TEXT_OF(number)

/* clang-format off */
#ifdef KERNELS_PAIRS
#define ROW "4 * " TEXT(FIXED_SIGNALS) /* bytes */

/* Two neighbouring signals at a time, so that one instruction loads a row of both. Each name below
 * stands for two registers, and `both` runs an instruction on each signal. No register is left to
 * count with. Instead the pairs are taken from the last to the first, and their carries are kept in
 * that order. The frame follows the carries in memory, so the two pointers meet at the end.
 *
 * Three integrators take 20 additions to give the sum, the head and the tail. The barrel shifter
 * lets 18 do, and UMAAL 17. The columns show how much of each row a register holds after its instruction. */
ASSEMBLY void pyedge_tuned_pairs8(IN_REGISTER const int32_t *last_pair, IN_REGISTER uint32_t *carry,
                                  IN_REGISTER int32_t *frame_end)
{
    __asm__(
        "   x0 .req r3;    y0 .req r4;    x1 .req r5;    y1 .req r6\n"
        "   sum0 .req r7;  sum1 .req r8;  head0 .req r9; head1 .req r10\n"
        "   tail0 .req r11; tail1 .req ip\n"
        "   .macro both op, to, a, b, shift=lsl, bits=0\n"
        "   \\op  \\to\\()0, \\a\\()0, \\b\\()0, \\shift #\\bits\n"
        "   \\op  \\to\\()1, \\a\\()1, \\b\\()1, \\shift #\\bits\n"
        "   .endm\n"
        "   .macro load to, row\n"
        "   ldrd  \\to\\()0, \\to\\()1, [r0, #\\row * " ROW "]\n"
        "   .endm\n"

        "   push  {r4-r11, lr}\n"
        "   mov   lr, #4\n"
        "1: load  sum, 6\n"
        "   load  x, 7\n"                          /* row 0  1  2  3  4  5  6  7 */
        "   both  add, sum, sum, x, lsl, 1\n"      /*                       1  2 */
        "   load  y, 5\n"
        "   both  add, y, y, sum, lsl, 1\n"        /*                    1  2  4 */
        "   both  sub, tail, y, x\n"               /*                    1  2  3 */
        "   load  x, 3\n"
        "   both  sub, tail, tail, x\n"            /*             -1  0  1  2  3 */
        "   load  head, 4\n"
        "   both  add, head, head, x, lsl, 1\n"    /*              2  1          */
        "   both  sub, sum, head, sum\n"           /*              2  1  0 -1 -2 */
#ifdef KERNELS_DSP
        "   umaal head0, y0, sum0, lr\n"           /*             10  5  1 -2 -4 */
        "   umaal head1, y1, sum1, lr\n"
#else
        "   both  add, head, head, sum, lsl, 2\n"
        "   both  add, head, head, y\n"
#endif
        "   both  add, sum, sum, tail\n"           /*              1  1  1  1  1 */
        "   load  x, 2\n"
        "   both  add, sum, sum, x\n"              /*           1  1  1  1  1  1 */
        "   both  add, head, head, sum\n"          /*           1 11  6  2 -1 -3 */
        "   both  add, tail, head, tail, lsl, 3\n" /*           1  3  6 10 15 21 */
        "   both  add, head, head, x, lsl, 4\n"    /*          17 11  6  2 -1 -3 */
        "   load  y, 1\n"
        "   both  sub, head, head, y, lsl, 3\n"    /*       -8 17 11  6  2 -1 -3 */
        "   ldrd  x0, x1, [r0], #-8\n"
        "   both  add, x, x, y\n"                  /*     1  1                   */
        "   both  add, head, head, x, lsl, 5\n"    /*    32 24 17 11  6  2 -1 -3 */
        "   both  add, sum, sum, x\n"              /*     1  1  1  1  1  1  1  1 */
        "   both  add, head, head, sum, lsl, 2\n"  /*    36 28 21 15 10  6  3  1 */

        "   ldm   r1, {x0, y0, x1, y1}\n"          /* owed to this frame, and to the next */
        "   both  add, sum, y, sum, lsl, 3\n"
        "   asr   y0, tail0, #3\n"
        "   asr   y1, tail1, #3\n"
        "   both  sub, sum, sum, y\n"
        "   both  add, tail, x, head, asr, 3\n"    /* the output */
        "   both  sub, x, sum, head, asr, 3\n"
        "   stm   r1!, {x0, y0, x1, y1}\n"
        "   strd  tail0, tail1, [r2, #-8]!\n"
        "   cmp   r1, r2\n"
        "   bne   1b\n"
        "   pop   {r4-r11, pc}\n"

        "   .purgem both\n"
        "   .purgem load\n"
        "   .irp  name, x0, x1, y0, y1, sum0, sum1, head0, head1, tail0, tail1\n"
        "   .unreq \\name\n"
        "   .endr\n");
}
#endif

/* clang-format on */

typedef int some_shaped_kernels; /* C wants something in every file */

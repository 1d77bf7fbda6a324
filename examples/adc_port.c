/* A port whose own ADC hands rows to the application (docs/porting.md). */
#include "board.h"

enum { SIGNALS = 18, ROWS = 8, FRAMES = 4 };
static pyedge_board app;
static volatile int32_t ring[FRAMES * ROWS][SIGNALS];
static volatile uint32_t rows_written;
static uint32_t rows_taken;

/* From the ADC's data-ready interrupt: sign-extended counts, and the latest envelopes. */
void adc_interrupt(const int32_t eeg[16], const int32_t envelopes[2])
{
    volatile int32_t *row = ring[rows_written % (FRAMES * ROWS)];
    for (int s = 0; s < SIGNALS; s++)
        row[s] = s < 16 ? eeg[s] : envelopes[s - 16];
    if (++rows_written % ROWS == 0)
        pyedge_board_wake(&app);
}

/* pyedge_board_port.take_rows */
size_t take_rows(const pyedge_params *params, const int32_t **rows)
{
    static int32_t frame[ROWS][SIGNALS]; /* a copy, which the interrupt cannot overwrite */

    if (params->channels != 16 || params->talkers != 2 || params->rate_millihertz != 250000 ||
        rows_written - rows_taken < ROWS)
        return 0;
    for (int r = 0; r < ROWS; r++)
        for (int s = 0; s < SIGNALS; s++)
            frame[r][s] = ring[rows_taken % (FRAMES * ROWS) + r][s];
    if (rows_written - rows_taken > FRAMES * ROWS) /* tested last, in case it overran meanwhile */
        pyedge_board_mark_gap(&app);
    rows_taken += ROWS;
    *rows = frame[0];
    return ROWS;
}

/* Decodes rows of whole numbers from standard input. In firmware, read_row() is your ADC. */
#include <stdio.h>

#include "pyedge_model.h"

static uint64_t memory[PYEDGE_WORDS(PYEDGE_MODEL_STATE_BYTES)];

static bool read_row(int32_t *row)
{
    for (int signal = 0; signal < PYEDGE_MODEL_SIGNALS; signal++) {
        long value;
        if (scanf("%ld", &value) != 1)
            return false;
        row[signal] = (int32_t)value;
    }
    return true;
}

int main(void)
{
    pyedge_decoder *decoder;
    pyedge_result result;
    int32_t row[PYEDGE_MODEL_SIGNALS];

    if (pyedge_init(&decoder, memory, sizeof memory, &pyedge_model, PYEDGE_MODEL_BYTES) !=
        PYEDGE_OK)
        return 1;
    while (read_row(row)) {
        const int32_t *rows = row;
        size_t count = 1;
        while (pyedge_push(decoder, &rows, &count, &result))
            printf("window %lu: talker %d, probability %u / 32768, flags %u\n",
                   (unsigned long)result.index, result.talker,
                   (unsigned)result.probability_q15[result.talker - 1], (unsigned)result.flags);
    }
    return 0;
}

/* Reads rows of samples from standard input, and prints which talker the listener attends to.
 *
 * A row is PYEDGE_MODEL_SIGNALS whole numbers: one sample of every EEG channel, and then one of
 * every talker's envelope. pyedge_model.h gives their order, rate and scale. In your firmware,
 * read_row() would take them from your ADC. Build it as README.md builds selftest.c. */
#include <stdio.h>

#include "pyedge_model.h"

/* The decoder keeps all of its state here. It never uses the heap. */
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

/* A frame is PYEDGE_MODEL_FACTOR rows. Any number of rows can be pushed, but whole frames cost the
 * least. If yours must go in one at a time, see pyedge_gather(). Returns how many rows it read. */
static size_t read_frame(int32_t *frame)
{
    size_t count = 0;

    while (count < PYEDGE_MODEL_FACTOR && read_row(frame + count * PYEDGE_MODEL_SIGNALS))
        count++;
    return count;
}

int main(void)
{
    pyedge_decoder *decoder;
    pyedge_result result;
    static int32_t frame[PYEDGE_MODEL_FACTOR * PYEDGE_MODEL_SIGNALS];
    const pyedge_status status =
        pyedge_init(&decoder, memory, sizeof memory, &pyedge_model, PYEDGE_MODEL_BYTES);

    if (status != PYEDGE_OK) { /* pyedge.h says what each pyedge_status means */
        fprintf(stderr, "pyedge_init returned %d\n", (int)status);
        return 1;
    }
    for (size_t count; (count = read_frame(frame)) > 0;) {
        const int32_t *rows = frame;

        /* It moves `rows` and `count` past what it took, and is true whenever a window ends. */
        while (pyedge_push(decoder, &rows, &count, &result))
            printf("window %lu: talker %d, probability %u / 32768, flags %u\n",
                   (unsigned long)result.index, result.talker,
                   (unsigned)result.probability_q15[result.talker - 1], (unsigned)result.flags);
    }
    return 0;
}

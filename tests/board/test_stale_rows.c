/* A port whose ring of rows overruns. EXAMPLE names the file that holds its ADC's code, and
 * DECLARES_GAPS says whether that code reports an overrun itself. */
#include EXAMPLE

#include "block.h"
#include "nor.h"

enum { WINDOW = 31 * 8, LEAD = 8 * 8, TICKS_PER_ROW = 4000 };

static block parameters;
static uint64_t memory[256];
static uint32_t now, sampled, taken, origin, windows, flagged;
static uint32_t rows_while_asleep;
static bool repeated[4096], misplaced[4096]; /* by window */

/* Each row carries its own number, as its first envelope. */
static void sample(uint32_t count)
{
    for (; count > 0; count--, now += TICKS_PER_ROW) {
        const int32_t envelopes[2] = {(int32_t)sampled++, random_within(2000)};
        int32_t eeg[16];
        for (size_t c = 0; c < 16; c++)
            eeg[c] = random_within(2000);
        adc_interrupt(eeg, envelopes);
    }
}

static size_t watched_take(const pyedge_params *params, const int32_t **rows)
{
    static uint8_t times_taken[1 << 20];
    const size_t count = take_rows(params, rows);

    for (size_t i = 0; i < count; i++, taken++) {
        const uint32_t number = (uint32_t)(*rows)[18 * i + 16];
        const uint32_t window = taken < origin + LEAD ? 0 : (taken - origin - LEAD) / WINDOW;
        if (taken >= origin) {
            misplaced[window] |= number != taken;
            repeated[window] |= times_taken[number]++ > 0 && number != taken;
        }
    }
    return count;
}

/* An overrun in sleep, of a port that says nothing, shows only once its ring comes round. Until
 * then the rows are the newest that it has, which are fresh but come too early. */
static bool port_may_misplace;

static void on_result(const pyedge_result *result)
{
    const bool gap = result->flags & PYEDGE_GAP;

    EXPECT(result->index == windows++);
    EXPECT(gap || !repeated[result->index]);
    EXPECT(gap || !misplaced[result->index] || port_may_misplace);
    flagged += gap;
}

static void sleep_through_rows(const volatile bool *awake)
{
    (void)awake;
    sample(rows_while_asleep);
    rows_while_asleep = 0;
}

static void slow_erase(uint32_t offset)
{
    nor_erase(offset);
    sample(40);
}

static uint32_t ticks(void)
{
    return now;
}

static void ignore(uint8_t byte)
{
    (void)byte;
}

static void to_board(uint8_t byte)
{
    pyedge_board_receive(&app, byte);
}

static void request(uint8_t command, uint32_t first, const void *rest, size_t size)
{
    static uint8_t sequence;
    uint8_t message[PYEDGE_FRAME_MAX_MESSAGE + PYEDGE_FRAME_CRC_BYTES] = {1, ++sequence, 0,
                                                                          command};

    memcpy(pyedge_put_u32(message + 4, first), rest, size);
    pyedge_frame_send(message, 8 + size, to_board);
    pyedge_board_step(&app);
    EXPECT(app.reply[4] == 0);
}

static void run_steadily(uint32_t count)
{
    for (; count > 0; count--) {
        rows_while_asleep = 1;
        pyedge_board_step(&app);
    }
    EXPECT(windows == (sampled / 8 * 8 - origin - LEAD) / WINDOW); /* time is right */
}

int main(void)
{
    static const pyedge_board_port port = {
        "test",       {(const uint8_t *)nor.words, SLOT, PAGE, slow_erase, nor_program},
        memory,       sizeof memory,
        ignore,       sleep_through_rows,
        ticks,        250 * TICKS_PER_ROW,
        watched_take, on_result,
        NULL};
    const uint32_t zero = 0;

    /* The ADC runs for a minute before there is a model. None of that is decoded. */
    build_block(&parameters, (shape){16, 2, 9, 1, 0, 8, 31}, 100, 4);
    pyedge_board_init(&app, &port);
    sample(15000);
    request(2, (uint32_t)parameters.size, &zero, 4);
    for (size_t at = 0; at < parameters.size; at += 4)
        request(3, (uint32_t)at, parameters.words + at / 4, 4);
    origin = sampled / 8 * 8;
    request(4, 0, &zero, 0);
    EXPECT(windows == 0);
    run_steadily(5 * WINDOW);
    EXPECT(flagged == 0);

    request(2, (uint32_t)parameters.size, &zero, 4); /* an erase */
    run_steadily(3 * WINDOW);
    EXPECT(flagged >= 1 && flagged <= 2);

    /* The main loop is held up, while it is busy and then while it sleeps. */
    for (uint32_t stall = 0; stall < 400; stall++) {
        const uint32_t lost = stall % 200 < 150 ? stall % 50 : random_word() % 2000;
        const uint32_t before = flagged;

        port_may_misplace = !DECLARES_GAPS && stall >= 200;
        if (stall < 200)
            sample(lost);
        else
            rows_while_asleep = lost;
        pyedge_board_step(&app);
        run_steadily(2 * WINDOW + random_word() % WINDOW);
        EXPECT(flagged - before <= (lost < 15 ? 0 : 3 + lost / WINDOW));
    }
    printf("%u of %u windows were flagged\n", (unsigned)flagged, (unsigned)windows);
    return 0;
}

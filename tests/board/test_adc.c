/* The application fed by its own ADC, as docs/porting.md describes. */
#include "block.h"
#include "board.h"
#include "nor.h"

static pyedge_board app;
static block parameters;
static uint64_t memory[256];
static int32_t frame[8 * 18];
static size_t frames_ready;
static uint32_t windows;

static size_t take_rows(const pyedge_params *params, const int32_t **rows)
{
    EXPECT(params->channels + params->talkers == 18);
    if (frames_ready == 0)
        return 0;
    frames_ready--;
    for (size_t i = 0; i < 8 * 18; i++)
        frame[i] = random_within(2000);
    *rows = frame;
    return 8;
}

static void on_result(const pyedge_result *result)
{
    EXPECT(result->index == windows++ && result->flags == 0);
}

static void must_be_awake(const volatile bool *awake)
{
    EXPECT(*awake);
}

static uint32_t ticks(void)
{
    return 0;
}

int main(void)
{
    static const pyedge_board_port port = {"test",    NOR_FLASH,     memory, sizeof memory,
                                           NULL,      must_be_awake, ticks,  1,
                                           take_rows, on_result,     NULL};

    build_block(&parameters, (shape){16, 2, 9, 1, 0, 8, 31}, 100, 4);
    pyedge_board_init(&app, &port);
    store_begin(&app.parameters, (uint32_t)parameters.size);
    EXPECT(store_write(&app.parameters, (const uint8_t *)parameters.words, parameters.size));
    EXPECT(store_commit(&app.parameters));

    pyedge_board_init(&app, &port); /* it decodes from power-on, with no host */
    for (int frames = 0; frames < 8 + 31 * 10; frames += 2) {
        frames_ready = 2;
        pyedge_board_wake(&app);
        pyedge_board_step(&app);
    }
    EXPECT(windows == 10 && app.queued == PYEDGE_BOARD_QUEUE && app.results_lost == 2);
    return 0;
}

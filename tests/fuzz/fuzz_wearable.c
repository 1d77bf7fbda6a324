/* Anything on a wearable's link, while its sensors do anything. The input is records of a 16-bit
 * length and that many bytes. With the length's top bit set they are events of two bytes each, and
 * otherwise a request, which is framed with a good CRC so that commands are reached. */
#include "../board/nor.h"
#include "wearable.h"

#define CHANNELS 3u /* as the fixture's model has */
#define BLOCK 24u
#define BLOCK_TICKS 3000u

static pyedge_wearable wearable;
static uint64_t memory[256];
static uint32_t now, fault;
static bool converting;

static void to_board(uint8_t byte)
{
    pyedge_board_receive(&wearable.app, byte);
}

static void ignore(uint8_t byte)
{
    (void)byte;
}

static void never_sleep(const volatile bool *awake)
{
    (void)awake;
}

static uint32_t ticks(void)
{
    return now;
}

static uint32_t start_eeg(void)
{
    EXPECT(!converting);
    converting = fault == 0;
    return fault;
}

static void stop_eeg(void)
{
    EXPECT(converting);
    converting = false;
}

static void on_cue(uint8_t talker)
{
    EXPECT(talker <= 2);
}

static bool button_is_down(void)
{
    return now >> 16 & 1;
}

static void hear(uint8_t level)
{
    int16_t talkers[2 * BLOCK], mix[BLOCK];

    for (size_t i = 0; i < 2 * BLOCK; i++)
        talkers[i] = (int16_t)random_within(128 * level + 127);
    pyedge_wearable_audio(&wearable, now, talkers, mix);
    for (size_t i = 0; i < BLOCK; i++)
        EXPECT(abs(mix[i]) <= wearable.in_force[PYEDGE_SETTING_CEILING]);
}

static void sense(uint8_t level)
{
    int32_t counts[CHANNELS];

    for (size_t c = 0; c < CHANNELS; c++)
        counts[c] = random_within(0x7fffff >> level % 24);
    if (converting)
        pyedge_wearable_eeg(&wearable, now, level ? counts : NULL, level);
}

static void happen(uint8_t event, uint8_t amount)
{
    switch (event % 8) {
    case 0:
        now += 100u * amount;
        break;
    case 1:
        now += amount % 32 == 0 ? 3000000u : 2000u * (amount % 32);
        break;
    case 2:
        hear(amount);
        break;
    case 3:
        sense(amount);
        break;
    case 4:
        fault = amount % 2;
        break;
    case 5: /* all is well for a while */
        for (unsigned ms = 0; ms < 3u * amount; ms++, now += 1000) {
            if (ms % (BLOCK_TICKS / 1000) == 0)
                hear(event);
            if (ms % 4 == 0)
                sense(12);
            pyedge_board_step(&wearable.app);
        }
        break;
    default:
        pyedge_board_step(&wearable.app);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const pyedge_board_port port = {"fuzz", NOR_FLASH,   memory, sizeof memory,
                                           ignore, never_sleep, ticks,  1000000,
                                           NULL,   NULL,        NULL};
    static const pyedge_sensors sensors = {.channels = CHANNELS,
                                           .eeg_hertz = 250,
                                           .femtovolts_per_count = 1,
                                           .audio_hertz = 8000,
                                           .audio_block = BLOCK,
                                           .start_eeg = start_eeg,
                                           .stop_eeg = stop_eeg,
                                           .on_cue = on_cue,
                                           .keeps_settings = true,
                                           .button_is_down = button_is_down};
    const pyedge_board *app = &wearable.app;
    uint8_t message[1024 + PYEDGE_FRAME_CRC_BYTES];

    memset(nor.words, 0xff, sizeof nor.words);
    now = UINT32_C(0xfff00000); /* about to wrap */
    fault = converting = 0;
    EXPECT(pyedge_wearable_init(&wearable, &port, &sensors) == PYEDGE_OK);
    while (size >= 2) {
        const size_t wanted = (size_t)(data[0] | data[1] << 8) % (data[1] & 0x80 ? 32 : 1024);
        const size_t length = wanted < size - 2 ? wanted : size - 2;

        memcpy(message, data + 2, length);
        if (data[1] & 0x80) {
            for (size_t i = 0; i + 1 < length; i += 2)
                happen(message[i], message[i + 1]);
        } else {
            pyedge_frame_send(message, length, to_board);
            pyedge_board_step(&wearable.app);
        }
        data += 2 + length;
        size -= 2 + length;

        EXPECT(app->reply_length + PYEDGE_FRAME_CRC_BYTES <= sizeof wearable.reply);
        EXPECT(wearable.rows_lost <= wearable.rows && wearable.origin <= wearable.rows);
        EXPECT(wearable.running == converting);
        if (app->decoder) { /* whatever was sent, no unsuited model is ever active */
            const pyedge_params *params = pyedge_get_params(app->decoder);
            EXPECT(params->channels <= CHANNELS && params->talkers == 2);
            EXPECT(params->rate_millihertz / 10000 == 25 || params->rate_millihertz / 10000 == 24);
        }
    }
    return 0;
}

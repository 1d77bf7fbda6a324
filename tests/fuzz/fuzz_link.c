/* Anything on the wire. The input is records of a 16-bit length and that many bytes: raw if the
 * length's top bit is set, and otherwise framed with a good CRC, so that commands are reached. */
#include "../board/nor.h"
#include "board.h"

static pyedge_board app;
static uint64_t memory[256];

static void to_board(uint8_t byte)
{
    pyedge_board_receive(&app, byte);
    if (app.awake)
        pyedge_board_step(&app);
}

static void ignore(uint8_t byte)
{
    (void)byte;
}

static void never_sleep(const volatile bool *awake)
{
    EXPECT(*awake);
}

static uint32_t ticks(void)
{
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const pyedge_board_port port = {
        "fuzz", NOR_FLASH, memory, sizeof memory, ignore, never_sleep, ticks, 1, NULL, NULL, NULL};
    uint8_t message[1024 + PYEDGE_FRAME_CRC_BYTES];

    memset(nor.words, 0xff, sizeof nor.words);
    pyedge_board_init(&app, &port);
    while (size >= 2) {
        const size_t wanted = (size_t)(data[0] | data[1] << 8) % 1024;
        const size_t length = wanted < size - 2 ? wanted : size - 2;

        memcpy(message, data + 2, length);
        if (data[1] & 0x80)
            for (size_t i = 0; i < length; i++)
                to_board(message[i]);
        else
            pyedge_frame_send(message, length, to_board);
        data += 2 + length;
        size -= 2 + length;

        EXPECT(app.reply_length + PYEDGE_FRAME_CRC_BYTES <= sizeof app.reply &&
               app.queued <= PYEDGE_BOARD_QUEUE);
        EXPECT(!app.decoder == !app.parameters.active.block);
        EXPECT(!app.decoder || pyedge_get_params(app.decoder)->crc == app.parameters.active.crc);
    }
    return 0;
}

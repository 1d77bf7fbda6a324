/* Stereo in and out over I2S, with one PIO state machine as the master of both converters.
 *
 * Four DMA channels run for ever without the processor's help, in two pairs that start each other:
 *
 *     RX FIFO --> RECORD_0 --> recorded[0]        playing[0], [1] --> PLAY --> TX FIFO
 *             \-> RECORD_1 --> recorded[1]        playing[0], [1] <-- WIPE <-- silence
 *
 * WIPE clears each block as soon as PLAY has read it. If the processor hangs, the wearer therefore
 * hears silence until the watchdog acts, and not one block over and over. */
#include "pyedge_compiler.h"
#include "rp2040.h"

#define MASTER_HERTZ (256u * AUDIO_HERTZ)
#define PIO_HERTZ (4u * 64u * AUDIO_HERTZ) /* four cycles a bit, and 64 bits a frame */

#if SYSTEM_HERTZ % MASTER_HERTZ != 0 || SYSTEM_HERTZ % PIO_HERTZ != 0
#error "the audio clocks must be whole divisions of the system's"
#endif

/* PIO instructions. Each also sets LRCK and BCK, and lasts the given number of cycles. */
#define JMP_X_DOWN(address) (0x0040u | (address))
#define JMP_Y_DOWN(address) (0x0080u | (address))
#define IN_PIN 0x4001u
#define OUT_PIN 0x6001u
#define MOV_PIN_NULL 0xa003u
#define SET_X(value) (0xe020u | (value))
#define SET_Y(value) (0xe040u | (value))
#define SET_PINDIRS(mask) (0xe080u | (mask))
#define STEP(instruction, lrck, bck, cycles) \
    ((instruction) | (lrck) << 12 | (bck) << 11 | ((cycles) - 1u) << 8)

/* One channel's 32 bits: one after the edge of LRCK, 16 of sound, and 15 more that go out as zeros
 * and are ignored coming in. Data changes as BCK falls, and is read as it rises. */
/* clang-format off */
#define SLOT(start, lrck) \
    STEP(SET_X(16u - 1u),          lrck, 0u, 2u), \
    STEP(SET_Y(15u - 1u),          lrck, 1u, 2u), \
    STEP(OUT_PIN,                  lrck, 0u, 2u), \
    STEP(IN_PIN,                   lrck, 1u, 1u), \
    STEP(JMP_X_DOWN((start) + 2u), lrck, 1u, 1u), \
    STEP(MOV_PIN_NULL,             lrck, 0u, 2u), \
    STEP(JMP_Y_DOWN((start) + 5u), lrck, 1u, 2u)
/* clang-format on */
#define SLOT_STEPS 7u

static const uint16_t PROGRAM[2 * SLOT_STEPS] = {SLOT(0u, 0u), SLOT(SLOT_STEPS, 1u)};

/* A channel wraps its address at a power of two, to which its buffer must be aligned. */
#define BLOCK_BITS 7u
#define BLOCK_BYTES (1u << BLOCK_BITS)
#if 4 * AUDIO_BLOCK != BLOCK_BYTES
#error "a block of frames must fill a ring"
#endif

/* In a frame, the left channel is the upper half. */
static volatile uint32_t recorded[2][AUDIO_BLOCK] __attribute__((aligned(BLOCK_BYTES)));
static volatile uint32_t playing[2][AUDIO_BLOCK] __attribute__((aligned(2 * BLOCK_BYTES)));
static const uint32_t SILENCE = 0;

static void start_dma(void)
{
    const uint32_t writes = DMA_SIZE_WORD | DMA_INCR_WRITE;
    const uint32_t records = writes | DMA_TREQ_PIO0_RX0 | DMA_RING_WRITE(BLOCK_BITS);

    pyedge_rp2040_set_dma(RECORD_0, &PIO0_RXF0, recorded[0], AUDIO_BLOCK,
                          records | DMA_CHAIN_TO(RECORD_1));
    pyedge_rp2040_set_dma(RECORD_1, &PIO0_RXF0, recorded[1], AUDIO_BLOCK,
                          records | DMA_CHAIN_TO(RECORD_0));
    pyedge_rp2040_set_dma(PLAY, playing, &PIO0_TXF0, AUDIO_BLOCK,
                          DMA_SIZE_WORD | DMA_TREQ_PIO0_TX0 | DMA_INCR_READ |
                              DMA_RING_READ(BLOCK_BITS + 1) | DMA_CHAIN_TO(WIPE));
    pyedge_rp2040_set_dma(WIPE, &SILENCE, playing, AUDIO_BLOCK,
                          writes | DMA_TREQ_PERMANENT | DMA_RING_WRITE(BLOCK_BITS + 1) |
                              DMA_CHAIN_TO(PLAY));

    DMA_INTE0 = 1u << RECORD_0 | 1u << RECORD_1;
    DMA_MULTI_CHAN_TRIGGER = 1u << RECORD_0 | 1u << PLAY;
}

static void set_up_pio(void)
{
    for (unsigned i = 0; i < 2 * SLOT_STEPS; i++)
        PIO0_INSTR_MEM(i) = PROGRAM[i];
    PIO0_SM0_CLKDIV = PIO_CLKDIV_INT(SYSTEM_HERTZ / PIO_HERTZ);
    PIO0_SM0_EXECCTRL = PIO_WRAP_TOP(2 * SLOT_STEPS - 1);
    PIO0_SM0_SHIFTCTRL = PIO_AUTOPUSH | PIO_AUTOPULL; /* of 32 bits, from the top one down */
    PIO0_SM0_PINCTRL = PIO_IN_BASE(PIN_AUDIO_IN) | PIO_OUT_PINS(PIN_AUDIO_OUT, 1u) |
                       PIO_SIDESET_PINS(PIN_AUDIO_BCK, 2u) | PIO_SET_PINS(PIN_AUDIO_OUT, 3u);
    PIO0_SM0_INSTR = SET_PINDIRS(7u);
    PIO0_CTRL = PIO_SM0_RESTART;

    pyedge_rp2040_connect_pin(PIN_AUDIO_IN, FUNC_PIO0, PAD_INPUT | PAD_PDE);
    for (unsigned pin = PIN_AUDIO_OUT; pin <= PIN_AUDIO_LRCK; pin++)
        pyedge_rp2040_connect_pin(pin, FUNC_PIO0, PAD_OUTPUT);
}

static void start_master_clock(void)
{
    CLK_GPOUT0_DIV = CLK_DIV_INT(SYSTEM_HERTZ / MASTER_HERTZ);
    CLK_GPOUT0_CTRL = CLK_GPOUT_AUXSRC_CLK_SYS | CLK_DC50; /* the divisor is odd */
    SET_BITS(CLK_GPOUT0_CTRL, CLK_ENABLE);
    pyedge_rp2040_connect_pin(PIN_AUDIO_MCLK, FUNC_GPCK, PAD_OUTPUT);
}

void pyedge_rp2040_start_audio(void)
{
    pyedge_rp2040_release(RESET_PIO0 | RESET_DMA);
    start_master_clock();
    set_up_pio();
    start_dma();
    pyedge_rp2040_enable_interrupt(DMA_IRQ_0, PRIORITY_AUDIO);
    PIO0_CTRL = PIO_SM0_ENABLE;
}

/* In memory the left channel comes first, and so is the lower half. */
static uint32_t swap_sides(uint32_t frame)
{
    return frame >> 16 | frame << 16;
}

void pyedge_rp2040_audio_interrupt(pyedge_wearable *wearable)
{
    const uint32_t now = pyedge_rp2040_ticks();
    union {
        uint32_t frames[AUDIO_BLOCK];
        int16_t samples[2 * AUDIO_BLOCK];
    } input, stereo;

    DMA_INTS0 = 1u << RECORD_0 | 1u << RECORD_1;

    /* Asking which channel is at work stays right however many interrupts were missed. PLAY runs
     * ahead by the depth of its FIFO, so it has left the block of this number, and WIPE has too. */
    const unsigned done = (DMA_AL1_CTRL(RECORD_0) & DMA_BUSY) != 0;
    PYEDGE_UNROLL
    for (size_t i = 0; i < AUDIO_BLOCK; i++)
        input.frames[i] = swap_sides(recorded[done][i]);
    pyedge_wearable_stereo(wearable, now, input.samples, stereo.samples);
    PYEDGE_UNROLL
    for (size_t i = 0; i < AUDIO_BLOCK; i++)
        playing[done][i] = swap_sides(stereo.frames[i]);
}

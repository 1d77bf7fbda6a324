/* Cuts the power at every flash operation, in every way, from every kind of history. */
#include "block.h"
#include "nor.h"
#include "store.h"

enum { BLOCKS = 4, NONE = -1 };

static pyedge_board_flash flash = NOR_FLASH;
static block blocks[BLOCKS];
static pyedge_store s;
static long cuts;

/* Which whole block the board boots with. Anything but a whole one fails the test. */
static int boot(void)
{
    nor.operations_left = -1;
    pyedge_store_mount(&s, &flash, 4096);
    if (!s.active.block)
        return NONE;
    for (int i = 0; i < BLOCKS; i++)
        if (s.active.size == blocks[i].size &&
            !memcmp(s.active.block, blocks[i].words, blocks[i].size))
            return i;
    abort();
}

/* Uploads a block, or rolls back. False if the power went. */
static bool attempt(int which, long operations, tear how)
{
    nor.operations_left = operations;
    nor.how = how;
    if (setjmp(nor.power_cut)) {
        cuts++;
        return false;
    }
    if (which == NONE) {
        EXPECT(pyedge_store_roll_back(&s));
    } else {
        pyedge_store_begin(&s, (uint32_t)blocks[which].size);
        EXPECT(pyedge_store_write(&s, (const uint8_t *)blocks[which].words, blocks[which].size));
        EXPECT(pyedge_store_validate(&s) == PYEDGE_OK && pyedge_store_commit(&s));
    }
    return true;
}

static void cut_everywhere(int which, int wanted)
{
    uint32_t before[2 * SLOT / 4];
    bool programmed[2 * SLOT / 4];
    const int old = boot();

    memcpy(before, nor.words, sizeof before);
    memcpy(programmed, nor.programmed, sizeof programmed);
    for (long operations = 0;; operations++) {
        for (tear how = NOTHING; how < TEARS; how++) {
            memcpy(nor.words, before, sizeof before);
            memcpy(nor.programmed, programmed, sizeof programmed);
            boot();
            if (attempt(which, operations, how)) {
                EXPECT(boot() == wanted);
                return;
            }
            const int found = boot();
            EXPECT(found == old || found == wanted);
            EXPECT(attempt(3, -1, how) && boot() == 3); /* and it is not stuck */
            EXPECT(found == NONE || (attempt(NONE, -1, how) && boot() == found));
        }
    }
}

/* Cuts upon cuts, so that each operation meets what earlier ones left half done. */
static void a_long_and_unlucky_life(void)
{
    for (int round = 0; round < 30000; round++) {
        const int old = boot();
        const uint32_t previous_crc = s.previous.crc;
        const bool rolls_back = s.previous.block && random_word() % 2;
        const int which = rolls_back ? NONE : (int)(random_word() % BLOCKS);
        const long operations = (long)(random_word() % (rolls_back          ? 2
                                                        : random_word() % 2 ? 4
                                                                            : 200));
        const bool finished = attempt(which, operations, (tear)(random_word() % TEARS));
        const int found = boot();
        const bool is_new = rolls_back ? s.active.crc == previous_crc : found == which;
        EXPECT(is_new || (!finished && found == old));
    }
}

static void generations_may_wrap(void)
{
    memset(nor.words, 0xff, sizeof nor.words);
    boot();
    s.active.generation = UINT32_MAX - 1;
    for (int i = 0; i < 3; i++)
        EXPECT(attempt(i, -1, NOTHING) && boot() == i);
    EXPECT(s.active.generation == 1);
}

/* A slot as release 0.1 wrote it. */
static void write_version_1(uint32_t slot, int which, uint32_t generation)
{
    uint8_t *header = (uint8_t *)nor.words + slot;

    memcpy(header, "PST1", 4);
    pyedge_put_u32(pyedge_put_u32(header + 4, generation), (uint32_t)blocks[which].size);
    pyedge_put_u32(header + 12, pyedge_crc32(0, header + 4, 8));
    memcpy(header + 16, blocks[which].words, blocks[which].size);
}

static void old_slots_are_opened_and_replaced(void)
{
    for (int rolls_back = 0; rolls_back < 2; rolls_back++) {
        memset(nor.words, 0xff, sizeof nor.words);
        write_version_1(0, 0, 8);
        write_version_1(SLOT, 1, 7);
        EXPECT(boot() == 0);
        cut_everywhere(rolls_back ? NONE : 2, rolls_back ? 1 : 2);
    }
}

/* The board runs block 1, with block 0 before it, when a bit of one of their slots flips. */
static void rot(const pyedge_store_entry *entry, int at)
{
    boot();
    EXPECT(attempt(0, -1, NOTHING) && attempt(1, -1, NOTHING) && pyedge_store_check(&s));
    *(uint8_t *)(uintptr_t)(entry->block + at) ^= 1;
}

static void rot_never_costs_the_sound_block(void)
{
    for (int at = -(int)PYEDGE_STORE_HEADER_BYTES; at < (int)blocks[0].size; at++) {
        rot(&s.active, at);
        EXPECT(boot() == 0);

        rot(&s.active, at);
        EXPECT(!pyedge_store_check(&s) && !s.active.block && s.active.size == 0);
        EXPECT(attempt(NONE, -1, NOTHING) && boot() == 0);

        rot(&s.active, at);
        EXPECT(!pyedge_store_check(&s));
        EXPECT(attempt(1, -1, NOTHING) && boot() == 1);
        EXPECT(attempt(NONE, -1, NOTHING) && boot() == 0);

        rot(&s.previous, at);
        EXPECT(!pyedge_store_roll_back(&s) && !s.previous.block && boot() == 1);
    }
}

static void worn_flash_is_noticed(void)
{
    const int old = boot();

    nor.stuck_bits = 1u << 9;
    pyedge_store_begin(&s, (uint32_t)blocks[2].size);
    EXPECT(!pyedge_store_write(&s, (const uint8_t *)blocks[2].words, blocks[2].size));
    nor.stuck_bits = 0;
    pyedge_store_begin(&s, (uint32_t)blocks[2].size);
    EXPECT(pyedge_store_write(&s, (const uint8_t *)blocks[2].words, blocks[2].size));
    nor.stuck_bits = 1u << 31;
    EXPECT(!pyedge_store_commit(&s) && boot() == old);
    nor.stuck_bits = 0;
}

/* The port of a flash whose words are 16 bytes wide: nothing is stored until the fourth part. */
static void program_wide(uint32_t offset, uint32_t word)
{
    static uint32_t parts[4], next;

    EXPECT(offset % 16 == 0 || offset == next);
    next = offset + 4;
    parts[offset / 4 % 4] = word;
    if (next % 16 == 0)
        for (uint32_t i = 0; i < 4; i++)
            nor_program(next - 16 + 4 * i, parts[i]);
}

static void cut_every_kind_of_history(int fill)
{
    memset(nor.words, fill, sizeof nor.words);
    cut_everywhere(0, 0);    /* the first block */
    cut_everywhere(1, 1);    /* into the empty slot */
    cut_everywhere(2, 2);    /* over an old block */
    cut_everywhere(NONE, 1); /* a rollback */
    cut_everywhere(0, 0);    /* over the block that it discarded */
}

int main(void)
{
    for (unsigned i = 0; i < BLOCKS; i++)
        build_block(&blocks[i], (shape){10 + 2 * i, 2, 9, 1, 0, 8, 31}, (int)i + 1, 4);

    cut_every_kind_of_history(0);
    cut_every_kind_of_history(0xff);
    a_long_and_unlucky_life();
    generations_may_wrap();
    old_slots_are_opened_and_replaced();
    rot_never_costs_the_sound_block();
    worn_flash_is_noticed();

    flash.program = program_wide;
    cut_every_kind_of_history(0xff);
    printf("%ld power cuts\n", cuts);
    return 0;
}

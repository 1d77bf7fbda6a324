/* Cuts the power at every flash operation, in every way, from every kind of history. */
#include "block.h"
#include "nor.h"
#include "store.h"

enum { BLOCKS = 4, NONE = -1 };

static const board_flash FLASH = NOR_FLASH;
static block blocks[BLOCKS];
static store s;
static long cuts;

/* Which whole block the board boots with. Anything but a whole one fails the test. */
static int boot(void)
{
    nor.operations_left = -1;
    store_mount(&s, &FLASH, 4096);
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
        EXPECT(store_roll_back(&s));
    } else {
        store_begin(&s, (uint32_t)blocks[which].size);
        EXPECT(store_write(&s, (const uint8_t *)blocks[which].words, blocks[which].size));
        EXPECT(store_validate(&s) == PYEDGE_OK && store_commit(&s));
    }
    return true;
}

static void cut_everywhere(int which, int wanted)
{
    uint32_t before[2 * SLOT / 4];
    const int old = boot();

    memcpy(before, nor.words, sizeof before);
    for (long operations = 0;; operations++) {
        for (tear how = NOTHING; how < TEARS; how++) {
            memcpy(nor.words, before, sizeof before);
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

int main(void)
{
    for (unsigned i = 0; i < BLOCKS; i++)
        build_block(&blocks[i], (shape){10 + 2 * i, 2, 9, 1, 0, 8, 31}, (int)i + 1, 4);

    for (int fill = 0; fill <= 0xff; fill += 0xff) {
        memset(nor.words, fill, sizeof nor.words);
        cut_everywhere(0, 0);    /* the first block */
        cut_everywhere(1, 1);    /* into the empty slot */
        cut_everywhere(2, 2);    /* over an old block */
        cut_everywhere(NONE, 1); /* a rollback */
        cut_everywhere(0, 0);    /* over the block that it discarded */
    }
    a_long_and_unlucky_life();
    generations_may_wrap();

    /* A bit that rots in the active block falls back on the previous one. */
    *(uint8_t *)(uintptr_t)(s.active.block + 100) ^= 1;
    EXPECT(boot() == 1);
    printf("%ld power cuts\n", cuts);
    return 0;
}

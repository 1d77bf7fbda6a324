#include "store.h"
#include "frame.h"

#define MARK_1 UINT32_C(0x31545350) /* "PST1" */
#define MARK_2 UINT32_C(0x32545350) /* "PST2" */
#define ERASED UINT32_C(0xffffffff)
enum { AT_MARK = 0, AT_GENERATION = 4, AT_SIZE = 8, AT_CRC = 12 };

uint32_t pyedge_store_capacity(const pyedge_store *s)
{
    return s->flash->slot_bytes - PYEDGE_STORE_HEADER_BYTES;
}

static pyedge_status validate(const pyedge_store *s, uint32_t slot, uint32_t size,
                              pyedge_params *params)
{
    const pyedge_status status =
        pyedge_params_open(params, s->flash->base + slot + PYEDGE_STORE_HEADER_BYTES, (size_t)size);

    if (status != PYEDGE_OK)
        return status;
    if (params->size != size)
        return PYEDGE_E_RANGE;
    return pyedge_state_size(params) <= s->memory_bytes ? PYEDGE_OK : PYEDGE_E_MEMORY;
}

/* A block ends with its own CRC. Taking that in ties the header to this one block. */
static uint32_t header_crc(const uint8_t *header, const uint8_t *block_end)
{
    if (pyedge_get_u32(header + AT_MARK) == MARK_1)
        return pyedge_crc32(0, header + AT_GENERATION, AT_CRC - AT_GENERATION);
    return pyedge_crc32(pyedge_crc32(0, header, AT_CRC), block_end - 4, 4);
}

static pyedge_store_entry read_slot(const pyedge_store *s, uint32_t slot)
{
    const uint8_t *header = s->flash->base + slot, *block = header + PYEDGE_STORE_HEADER_BYTES;
    const uint32_t mark = pyedge_get_u32(header + AT_MARK), size = pyedge_get_u32(header + AT_SIZE);
    pyedge_store_entry entry = {NULL, 0, 0, 0};
    pyedge_params params;

    if ((mark == MARK_1 || mark == MARK_2) && size <= pyedge_store_capacity(s) &&
        pyedge_get_u32(header + AT_CRC) == header_crc(header, block + size) &&
        validate(s, slot, size, &params) == PYEDGE_OK) {
        entry.block = block;
        entry.size = size;
        entry.crc = params.crc;
        entry.generation = pyedge_get_u32(header + AT_GENERATION);
    }
    return entry;
}

void pyedge_store_mount(pyedge_store *s, const pyedge_board_flash *flash, uint32_t memory_bytes)
{
    s->flash = flash;
    s->memory_bytes = memory_bytes;
    s->expected = s->written = 0;

    const pyedge_store_entry first = read_slot(s, 0), second = read_slot(s, flash->slot_bytes);
    const bool second_is_later = second.generation - first.generation < UINT32_C(0x80000000);
    const bool use_second = !first.block || (second.block && second_is_later);
    s->active = use_second ? second : first;
    s->previous = use_second ? first : second;
    s->spare = use_second ? 0 : flash->slot_bytes;
}

static uint32_t slot_of(const pyedge_store *s, const pyedge_store_entry *entry)
{
    return (uint32_t)(entry->block - s->flash->base) - PYEDGE_STORE_HEADER_BYTES;
}

static uint32_t slot_beside(const pyedge_store *s, const pyedge_store_entry *entry)
{
    return s->flash->slot_bytes - slot_of(s, entry);
}

/* The generation stays, so that the next upload still gets a later one. */
static void forget(pyedge_store_entry *entry)
{
    entry->block = NULL;
    entry->size = entry->crc = 0;
}

static bool forget_if_rotten(const pyedge_store *s, pyedge_store_entry *entry)
{
    const bool rotten = entry->block && !read_slot(s, slot_of(s, entry)).block;

    if (rotten)
        forget(entry);
    return rotten;
}

bool pyedge_store_check(pyedge_store *s)
{
    (void)forget_if_rotten(s, &s->previous);
    return !forget_if_rotten(s, &s->active);
}

void pyedge_store_begin(pyedge_store *s, uint32_t size)
{
    if (s->active.block) {
        s->spare = slot_beside(s, &s->active);
        forget(&s->previous);
    } else if (s->previous.block) {
        s->spare = slot_beside(s, &s->previous);
    }
    for (uint32_t at = 0; at < PYEDGE_STORE_HEADER_BYTES + size; at += s->flash->page_bytes)
        s->flash->erase(s->spare + at);
    s->expected = size;
    s->written = 0;
}

/* Programs a word of the spare slot. False if it ends a group that did not stick. */
static bool program(pyedge_store *s, uint32_t at, uint32_t word)
{
    const uint32_t within = at % PYEDGE_STORE_GROUP_BYTES;
    const uint8_t *start = s->flash->base + s->spare + at - within;

    s->flash->program(s->spare + at, word);
    s->group[within / 4] = word;
    if (within + 4 == PYEDGE_STORE_GROUP_BYTES)
        for (size_t i = 0; i < PYEDGE_STORE_GROUP_BYTES / 4; i++)
            if (pyedge_get_u32(start + 4 * i) != s->group[i])
                return false;
    return true;
}

bool pyedge_store_write(pyedge_store *s, const uint8_t *bytes, size_t count)
{
    bool stuck = true;

    for (size_t i = 0; stuck && i < count; i += 4) {
        stuck = program(s, PYEDGE_STORE_HEADER_BYTES + s->written, pyedge_get_u32(bytes + i));
        s->written += 4;
        if (s->written == s->expected) /* the last group is filled up */
            for (uint32_t at = s->written; stuck && at % PYEDGE_STORE_GROUP_BYTES != 0; at += 4)
                stuck = program(s, PYEDGE_STORE_HEADER_BYTES + at, ERASED);
    }
    if (!stuck)
        s->expected = s->written = 0;
    return stuck;
}

pyedge_status pyedge_store_validate(const pyedge_store *s)
{
    pyedge_params params;
    return validate(s, s->spare, s->written, &params);
}

bool pyedge_store_commit(pyedge_store *s)
{
    const uint8_t *block = s->flash->base + s->spare + PYEDGE_STORE_HEADER_BYTES;
    uint8_t header[PYEDGE_STORE_HEADER_BYTES];

    pyedge_put_u32(header + AT_MARK, MARK_2);
    pyedge_put_u32(header + AT_GENERATION, s->active.generation + 1);
    pyedge_put_u32(header + AT_SIZE, s->written);
    pyedge_put_u32(header + AT_CRC, header_crc(header, block + s->written));
    for (uint32_t at = 0; at < PYEDGE_STORE_HEADER_BYTES; at += 4)
        s->flash->program(s->spare + at, pyedge_get_u32(header + at));
    pyedge_store_mount(s, s->flash, s->memory_bytes);
    return s->active.block == block;
}

/* An erase only ever sets bits. So a slot that half an erase has spoilt, or whose header was never
 * finished, cannot be made sound again by more erasing. */
bool pyedge_store_roll_back(pyedge_store *s)
{
    const uint8_t *wanted = s->previous.block;

    if (forget_if_rotten(s, &s->previous))
        return false;
    s->flash->erase(slot_beside(s, &s->previous));
    pyedge_store_mount(s, s->flash, s->memory_bytes);
    return s->active.block == wanted;
}

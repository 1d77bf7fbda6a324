#include "store.h"
#include "frame.h"

#define SEAL UINT32_C(0x31545350) /* "PST1" */
#define ERASED UINT32_C(0xffffffff)
enum { AT_SEAL = 0, AT_GENERATION = 4, AT_SIZE = 8, AT_CRC = 12 };

uint32_t store_capacity(const store *s)
{
    return s->flash->slot_bytes - STORE_HEADER_BYTES;
}

static pyedge_status validate(const store *s, uint32_t slot, uint32_t size, pyedge_params *params)
{
    const pyedge_status status =
        pyedge_params_open(params, s->flash->base + slot + STORE_HEADER_BYTES, (size_t)size);

    if (status != PYEDGE_OK)
        return status;
    if (params->size != size)
        return PYEDGE_E_RANGE;
    return pyedge_state_size(params) <= s->memory_bytes ? PYEDGE_OK : PYEDGE_E_MEMORY;
}

static store_entry read_slot(const store *s, uint32_t slot)
{
    const uint8_t *header = s->flash->base + slot;
    const uint32_t size = get_u32(header + AT_SIZE);
    store_entry entry = {NULL, 0, 0, 0};
    pyedge_params params;

    if (get_u32(header + AT_SEAL) == SEAL &&
        get_u32(header + AT_CRC) == pyedge_crc32(0, header + AT_GENERATION, 8) &&
        size <= store_capacity(s) && validate(s, slot, size, &params) == PYEDGE_OK) {
        entry.block = header + STORE_HEADER_BYTES;
        entry.size = size;
        entry.crc = params.crc;
        entry.generation = get_u32(header + AT_GENERATION);
    }
    return entry;
}

void store_mount(store *s, const board_flash *flash, uint32_t memory_bytes)
{
    s->flash = flash;
    s->memory_bytes = memory_bytes;
    s->expected = s->written = 0;

    const store_entry first = read_slot(s, 0), second = read_slot(s, flash->slot_bytes);
    const bool second_is_later = second.generation - first.generation < UINT32_C(0x80000000);
    const bool use_second = !first.block || (second.block && second_is_later);
    s->active = use_second ? second : first;
    s->previous = use_second ? first : second;
    s->spare = use_second ? 0 : flash->slot_bytes;
}

static bool program(const store *s, uint32_t offset, uint32_t word)
{
    s->flash->program(offset, word);
    return get_u32(s->flash->base + offset) == word;
}

void store_begin(store *s, uint32_t size)
{
    const store_entry none = {NULL, 0, 0, 0};
    const uint32_t seal = get_u32(s->flash->base + s->spare + AT_SEAL);

    /* A seal that a cut left nearly whole could be made whole again by half an erase. */
    if (seal != 0 && seal != ERASED)
        s->flash->program(s->spare + AT_SEAL, 0);
    for (uint32_t at = 0; at < STORE_HEADER_BYTES + size; at += s->flash->page_bytes)
        s->flash->erase(s->spare + at);
    s->previous = none;
    s->expected = size;
    s->written = 0;
}

bool store_write(store *s, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i += 4, s->written += 4) {
        if (!program(s, s->spare + STORE_HEADER_BYTES + s->written, get_u32(bytes + i))) {
            s->expected = s->written = 0;
            return false;
        }
    }
    return true;
}

pyedge_status store_validate(const store *s)
{
    pyedge_params params;
    return validate(s, s->spare, s->written, &params);
}

bool store_commit(store *s)
{
    const uint32_t slot = s->spare;
    const uint8_t *header = s->flash->base + slot;

    if (program(s, slot + AT_GENERATION, s->active.generation + 1) &&
        program(s, slot + AT_SIZE, s->written) &&
        program(s, slot + AT_CRC, pyedge_crc32(0, header + AT_GENERATION, 8)))
        s->flash->program(slot + AT_SEAL, SEAL);
    store_mount(s, s->flash, s->memory_bytes);
    return s->active.block == header + STORE_HEADER_BYTES;
}

bool store_roll_back(store *s)
{
    const uint8_t *wanted = s->previous.block;

    s->flash->program(s->flash->slot_bytes - s->spare + AT_SEAL, 0);
    store_mount(s, s->flash, s->memory_bytes);
    return s->active.block == wanted;
}

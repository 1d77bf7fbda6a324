/* The settings through a power cut at every flash operation, and each refusal of a port. */
#include "nor.h"
#include "wearable.h"

static const pyedge_board_flash FLASH = NOR_FLASH;

static pyedge_settings loaded(void)
{
    pyedge_settings settings = {0};

    pyedge_settings_load(&settings, &FLASH);
    return settings;
}

static pyedge_settings changed_from(pyedge_settings settings)
{
    settings.given = random_word();
    settings.values[random_word() % PYEDGE_SETTING_COUNT] = random_word();
    settings.maps[random_word() % 2].crc = random_word();
    settings.maps[random_word() % 2].channels[random_word() % 16] = (uint8_t)random_word();
    return settings;
}

static void a_cut_leaves_the_whole_old_or_the_whole_new(uint32_t generation)
{
    static pyedge_settings old, wanted, saved;
    static volatile long cut, kept_old, kept_new;

    memset(nor.words, 0xff, sizeof nor.words);
    memset(nor.programmed, 0, sizeof nor.programmed);
    kept_old = kept_new = 0;
    saved = loaded();
    EXPECT(saved.given == 0);
    saved.generation = generation;
    EXPECT(generation == 0 || pyedge_settings_save(&saved, &FLASH));
    for (cut = 0; cut < 20 * TEARS * 22; cut++) {
        old = loaded();
        saved = wanted = changed_from(old);
        wanted.generation++;
        nor.how = (tear)(cut / 22 % TEARS);
        nor.operations_left = cut % 22; /* an erase and twenty words; the last is no cut */
        if (setjmp(nor.power_cut) == 0)
            EXPECT(pyedge_settings_save(&saved, &FLASH) && cut % 22 == 21);
        nor.operations_left = -1;

        const pyedge_settings found = loaded();
        const bool is_new = memcmp(&found, &wanted, sizeof found) == 0;
        EXPECT(is_new || (cut % 22 < 21 && memcmp(&found, &old, sizeof found) == 0));
        *(is_new ? &kept_new : &kept_old) += 1;
    }
    EXPECT(kept_old > 0 && kept_new > 0);

    old = saved = loaded();
    nor.stuck_bits = 0x100;
    EXPECT(!pyedge_settings_save(&saved, &FLASH) && loaded().generation == old.generation);
    nor.stuck_bits = 0;
}

static uint32_t start(void)
{
    return 0;
}

static void stop(void)
{
}

static void each_refusal_has_its_own_code_and_names_its_field(void)
{
    static const char *const fields[] = {"ticks_per_second", "stop_eeg",    "channels", "eeg_hertz",
                                         "audio_hertz",      "audio_block", "ears",     "separator",
                                         "keeps_settings"};
    static pyedge_wearable wearable;
    static pyedge_separator separator;

    for (int fault = 0; fault <= 9; fault++) {
        pyedge_board_port port = {.flash = NOR_FLASH,
                                  .ticks_per_second = fault == 0 ? 32768 : 1000000};
        const pyedge_sensors sensors = {.stop_eeg = fault == 1 ? NULL : stop,
                                        .channels = fault == 2 ? 17 : 8,
                                        .eeg_hertz = fault == 3 ? 100 : 250,
                                        .audio_hertz = fault == 4 ? 96000 : 16000,
                                        .audio_block = fault == 5 ? 65 : 48,
                                        .ears = fault == 6,
                                        .separator = fault == 7 ? &separator : NULL,
                                        .keeps_settings = true,
                                        .start_eeg = start};
        port.flash.page_bytes = fault == 8 ? SLOT : PAGE;

        const pyedge_status status = pyedge_wearable_init(&wearable, &port, &sensors);
        EXPECT((int)status == (fault == 9 ? PYEDGE_OK : PYEDGE_E_PORT_TICKS + fault));
        EXPECT(fault == 9 || strstr(pyedge_wearable_explain(status), fields[fault]));
    }
}

int main(void)
{
    a_cut_leaves_the_whole_old_or_the_whole_new(0);
    a_cut_leaves_the_whole_old_or_the_whole_new(UINT32_MAX - 20);
    each_refusal_has_its_own_code_and_names_its_field();
    return 0;
}

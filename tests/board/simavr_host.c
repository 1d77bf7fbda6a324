/* Runs the AVR runner in simavr: simavr_host runner.elf job.bin output.bin */
#include <stdio.h>

#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { GPIOR1 = 0x4a, GPIOR2 = 0x4b };

static uint8_t read_byte(avr_t *avr, avr_io_addr_t address, void *file)
{
    return (uint8_t)fgetc(file);
}

static void write_byte(avr_t *avr, avr_io_addr_t address, uint8_t byte, void *file)
{
    fputc(byte, file);
}

int main(int argc, char *argv[])
{
    static elf_firmware_t firmware;
    avr_t *avr = avr_make_mcu_by_name("atmega2560");
    int state;

    if (argc != 4 || !avr || elf_read_firmware(argv[1], &firmware) != 0)
        return 2;
    avr->ramend = 0x41ff; /* with external memory, as the runner is linked */
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr_register_io_read(avr, GPIOR1, read_byte, fopen(argv[2], "rb"));
    avr_register_io_write(avr, GPIOR2, write_byte, fopen(argv[3], "wb"));
    do
        state = avr_run(avr);
    while (state != cpu_Done && state != cpu_Crashed);
    return state != cpu_Done;
}

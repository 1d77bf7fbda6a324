/* The last 8 KiB of flash are the parameter store. */
MEMORY
{
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 248K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
INCLUDE sections.ld

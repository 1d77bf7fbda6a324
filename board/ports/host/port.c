/* The application as a program: its UART is standard input and output, and its flash is kept
 * in the file that its argument names. `pyedge board` puts it on a pty or a socket. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#include <windows.h>
#endif

#include "board.h"
#include "sizes.h"

static pyedge_board app;
static uint64_t memory[PYEDGE_WORDS(MEMORY_BYTES)];
static uint32_t flash_words[2 * SLOT_BYTES / 4];
static uint8_t *const flash = (uint8_t *)flash_words;
static FILE *file;

static void fail(const char *path, const char *cause)
{
    fprintf(stderr, "error: %s: %s\n", path, cause);
    exit(2);
}

static void persist(uint32_t offset, size_t size)
{
    if (file && (fseek(file, (long)offset, SEEK_SET) ||
                 fwrite(flash + offset, size, 1, file) != 1 || fflush(file)))
        fail("the flash file", "cannot write it; free some space");
}

static void erase(uint32_t offset)
{
    memset(flash + offset, 0xff, PAGE_BYTES);
    persist(offset, PAGE_BYTES);
}

static void program(uint32_t offset, uint32_t word)
{
    pyedge_put_u32(flash + offset, pyedge_get_u32(flash + offset) & word);
    persist(offset, 4);
}

static void send_byte(uint8_t byte)
{
    putchar(byte);
}

/* A blocking read plays the part of both the sleep and the interrupt. */
static void sleep_on_input(const volatile bool *awake)
{
    fflush(stdout);
    while (!*awake) {
        const int byte = getchar();
        if (byte == EOF)
            exit(0);
        pyedge_board_receive(&app, (uint8_t)byte);
    }
}

static uint32_t ticks(void)
{
    return (uint32_t)clock();
}

static void open_flash(const char *path)
{
#ifdef _WIN32 /* where `path` has lost the letters that the system's code page lacks */
    int count;
    file = _wfopen(CommandLineToArgvW(GetCommandLineW(), &count)[1], L"r+b");
#else
    file = fopen(path, "r+b");
#endif
    if (!file)
        fail(path, "cannot open it for writing; choose another flash file");
    const size_t size = fread(flash, 1, sizeof flash_words, file);
    if (size == 0)
        persist(0, sizeof flash_words);
    else if (size != sizeof flash_words || fgetc(file) != EOF)
        fail(path, "it is not a virtual board's flash; name a new file");
}

int main(int argc, char *argv[])
{
    const pyedge_board_port port = {
        .name = "virtual",
        .flash = {flash, SLOT_BYTES, PAGE_BYTES, erase, program},
        .memory = memory,
        .memory_bytes = sizeof memory,
        .send = send_byte,
        .sleep = sleep_on_input,
        .ticks = ticks,
        .ticks_per_second = (uint32_t)CLOCKS_PER_SEC,
    };

#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    memset(flash, 0xff, sizeof flash_words);
    if (argc > 1)
        open_flash(argv[1]);
    pyedge_board_init(&app, &port);
    for (;;)
        pyedge_board_step(&app);
}

# ATmega2560, where int has 16 bits: qemu-system-avr -M mega2560. It builds only the runner.
set(PREFIX avr-)
set(CPU_FLAGS "-mmcu=atmega2560")
set(BOARD_CPU avr)
include(${CMAKE_CURRENT_LIST_DIR}/bare.cmake)

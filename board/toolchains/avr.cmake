# ATmega2560, where int has 16 bits: it builds only the runner, for simavr.
set(PREFIX avr-)
set(CPU_FLAGS "-mmcu=atmega2560")
set(BOARD_CPU avr)
include(${CMAKE_CURRENT_LIST_DIR}/bare.cmake)

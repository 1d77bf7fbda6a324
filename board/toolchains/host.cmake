# This computer: the program behind `pyedge board`. The same as giving no toolchain file.
set(BOARD_CPU "")

name: pyedge
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig

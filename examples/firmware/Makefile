OUT ?= build
STRICT := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wdouble-promotion
CFLAGS ?= -O2
SOURCES := etcon.c main.c
HEADERS := etcon.h board.h
CORTEX_M4 := -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 --specs=picolibc.specs
MEMORY := __flash=0 __flash_size=0x400000 __ram=0x20000000 __ram_size=0x10000

.PHONY: host cortex-m
host: $(OUT)/firmware
cortex-m: $(OUT)/firmware.elf

$(OUT)/firmware: $(SOURCES) boards/host.c $(HEADERS)
	mkdir -p $(OUT)
	$(CC) $(STRICT) $(CFLAGS) -o $@ $(filter %.c,$^)

$(OUT)/firmware.elf: $(SOURCES) boards/mps2.c $(HEADERS)
	mkdir -p $(OUT)
	arm-none-eabi-gcc $(CORTEX_M4) $(MEMORY:%=-Wl,--defsym=%) $(STRICT) $(CFLAGS) -o $@ $(filter %.c,$^)

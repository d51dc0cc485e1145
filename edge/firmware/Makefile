# make            builds build/firmware.elf, and fails if it outgrows memory.ld
# make run        boots it in QEMU, which prints the name of its serial port
MODEL ?= default
BOARD ?= board_mps2.c
BUILD ?= build
ECG_EDGE ?= ecg-edge

CPU = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
# Each pass that is turned off here makes this program larger, even at -Os.
SMALL = -Os -flto -ffunction-sections -fno-thread-jumps -fno-ipa-cp -fno-inline-functions-called-once \
    -fno-tree-dominator-opts -fno-move-loop-invariants -fno-schedule-insns2
FLAGS = $(CPU) -std=c99 $(SMALL) -ffp-contract=off -fno-math-errno -Wall -Wextra -Wconversion -Werror
# The protocol does not send the summary. It is linked all the same, so that the size is that of the whole library.
KEPT = -Wl,-u,ecg_edge_heart_rate,-u,ecg_edge_summary,-u,ecg_edge_verdict
LINK = -nostartfiles --specs=nano.specs $(LDFLAGS) $(KEPT) -T memory.ld -Wl,--gc-sections,--print-memory-usage

.PHONY: firmware run
firmware:
	rm -rf $(BUILD)/bundle
	$(ECG_EDGE) export $(MODEL) --c $(BUILD)/bundle
	arm-none-eabi-gcc $(FLAGS) -I$(BUILD)/bundle/src main.c protocol.c startup.c $(BOARD) \
	    $(BUILD)/bundle/src/*.c $(LINK) -lm -o $(BUILD)/firmware.elf

# With shift=0, a microsecond of the emulated clock is 1,000 instructions.
run: firmware
	qemu-system-arm -M mps2-an386 -display none -icount shift=0 -serial pty -kernel $(BUILD)/firmware.elf

/* Runs a program on simavr's Uno: simulated_uno PROGRAM.elf < rows of "millivolts lead_off" > its UART.
 * The rows go to A0 and pin 10, one for each 4 ms of the simulated clock, from the first conversion on. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { CLOCK_HZ = 16000000, ROW_CYCLES = CLOCK_HZ / 250, SUPPLY_MV = 5000, PIN_10_IN_PORT_B = 2 };

static avr_t *avr;
static FILE *uart;
static int started;

static avr_cycle_count_t next_row(avr_t *chip, avr_cycle_count_t when, void *unused)
{
    unsigned millivolts, lead_off;
    if (scanf("%u %u", &millivolts, &lead_off) != 2) exit(0);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), millivolts);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), PIN_10_IN_PORT_B), lead_off);
    return when + ROW_CYCLES;
}

/* The pins change half way between conversions, if the program keeps to the rate. */
static void on_conversion(avr_irq_t *irq, uint32_t value, void *unused)
{
    if (started) return;
    started = 1;
    next_row(avr, 0, NULL);
    avr_cycle_timer_register(avr, ROW_CYCLES / 2, next_row, NULL);
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused)
{
    fputc((int)value, uart);
}

static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles) {}

int main(int argc, char **argv)
{
    /* simavr prints its own messages on standard output, so the UART takes that stream away from it. */
    uart = fdopen(dup(STDOUT_FILENO), "wb");
    dup2(STDERR_FILENO, STDOUT_FILENO);

    static elf_firmware_t program;
    if (argc != 2 || elf_read_firmware(argv[1], &program)) return 2;
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &program);
    avr->frequency = CLOCK_HZ;
    avr->vcc = avr->avcc = avr->aref = SUPPLY_MV;
    avr->sleep = skip_sleep;
    uint32_t no_echo_or_pauses = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_pauses);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_byte, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_conversion, NULL);

    int state;
    do state = avr_run(avr);
    while (state != cpu_Done && state != cpu_Crashed && (started || avr->cycle < CLOCK_HZ));
    fputs("The program stopped, or took no sample in its first second.\n", stderr);
    return 1;
}

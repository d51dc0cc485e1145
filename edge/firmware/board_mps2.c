/* Arm's MPS2 with the AN386 image, a Cortex-M4F at 25 MHz, as QEMU emulates it. */
#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_DIVIDER REGISTER(0x40004010)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)

enum { TRANSMIT = 1, RECEIVE = 2 };

const uint32_t BOARD_TICKS_PER_US = 25;

void board_init(void)
{
    UART_DIVIDER = BOARD_TICKS_PER_US * 1000000 / 115200;
    UART_CONTROL = TRANSMIT | RECEIVE;
    SYSTICK_RELOAD = 0xFFFFFF;
    SYSTICK_CONTROL = 5; /* on, from the processor's clock */
}

/* QEMU holds input back until it is read. Real hardware needs an interrupt and a buffer here. */
int board_read(void)
{
    return UART_STATE & RECEIVE ? (int)(UART_DATA & 0xFF) : -1;
}

void board_write(uint8_t byte)
{
    while (UART_STATE & TRANSMIT) {
    }
    UART_DATA = byte;
}

uint32_t board_ticks(void)
{
    return ~SYSTICK_VALUE;
}

/* The board support interface. A port implements these in one file. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

void board_init(void);

/* The next byte from the UART, or -1 if there is none. */
int board_read(void);

void board_write(uint8_t byte);

/* A count that rises BOARD_TICKS_PER_US times a microsecond. Only its low 24 bits are used. */
uint32_t board_ticks(void);

extern const uint32_t BOARD_TICKS_PER_US;

#endif

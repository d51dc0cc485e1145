/* The framing of docs/protocol.md. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

#include <stdint.h>

enum { MESSAGE_SAMPLES = 1, MESSAGE_BEAT, MESSAGE_EVENT, MESSAGE_END };
enum { FLAG_LEAD_OFF = 1, FLAG_WIDE = 2 }; /* of samples */
enum { FLAG_UNCERTAIN = 1 };               /* of an event */
enum { AT_VERSION = 2, AT_TYPE, AT_LENGTH, AT_BODY };

typedef struct {
    uint8_t bytes[AT_BODY + 255 + 2];
    int count;
    int taken; /* the length of the frame that was last returned */
} protocol_reader;

/* Add a byte, or -1 for none. Returns 1 while a whole frame starts at `reader->bytes`: call it
 * again with -1 until it returns 0. */
int protocol_take(protocol_reader *reader, int byte);

void protocol_send(int type, const uint8_t *body, int length);

uint32_t protocol_get32(const uint8_t *at);
void protocol_put32(uint8_t *at, uint32_t value);

#endif

#include "protocol.h"

#include <string.h>

#include "board.h"

static const uint8_t START[] = {0xEC, 0x6E, 1};

static uint16_t crc(uint16_t sum, const uint8_t *bytes, int count)
{
    while (count--) {
        unsigned x = (unsigned)(sum >> 8 ^ *bytes++);
        x ^= x >> 4;
        sum = (uint16_t)((unsigned)sum << 8 ^ x << 12 ^ x << 5 ^ x);
    }
    return sum;
}

static void drop(protocol_reader *reader, int count)
{
    reader->count -= count;
    memmove(reader->bytes, reader->bytes + count, (size_t)reader->count);
}

int protocol_take(protocol_reader *reader, int byte)
{
    const uint8_t *bytes = reader->bytes;
    if (reader->taken) drop(reader, reader->taken);
    reader->taken = 0;
    if (byte >= 0) reader->bytes[reader->count++] = (uint8_t)byte;
    for (; reader->count >= AT_BODY; drop(reader, 1)) {
        if (bytes[0] != START[0] || bytes[1] != START[1] || bytes[AT_VERSION] != START[AT_VERSION]) continue;
        int end = AT_BODY + bytes[AT_LENGTH];
        if (reader->count < end + 2) break;
        if (crc(0xFFFF, bytes + AT_VERSION, end - AT_VERSION) == (bytes[end] | bytes[end + 1] << 8)) {
            reader->taken = end + 2;
            return 1;
        }
    }
    return 0;
}

void protocol_send(int type, const uint8_t *body, int length)
{
    uint8_t head[AT_BODY] = {START[0], START[1], START[AT_VERSION], (uint8_t)type, (uint8_t)length};
    uint16_t sum = crc(crc(0xFFFF, head + AT_VERSION, AT_BODY - AT_VERSION), body, length);
    for (int i = 0; i < AT_BODY; i++) board_write(head[i]);
    for (int i = 0; i < length; i++) board_write(body[i]);
    board_write((uint8_t)sum);
    board_write((uint8_t)(sum >> 8));
}

uint32_t protocol_get32(const uint8_t *at)
{
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

void protocol_put32(uint8_t *at, uint32_t value)
{
    for (int i = 0; i < 4; i++) at[i] = (uint8_t)(value >> 8 * i);
}

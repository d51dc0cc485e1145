/* Takes samples from the UART, and sends labelled beats back. */
#include "board.h"
#include "ecg_edge.h"
#include "protocol.h"

enum { AT_COUNTER, AT_RATE = 4, AT_FLAGS = 8, AT_SAMPLES };
/* A longer jump of the counter, or any jump back, starts a new stream. */
#define LONGEST_GAP_S 60u

static ecg_edge edge;
static protocol_reader reader;
static uint32_t millihertz;  /* 0 between streams */
static uint32_t first, next; /* the counters of the stream's first sample, and of the next one expected */
static uint32_t busy_ticks;  /* spent in the core since the last beat */

static void send(const ecg_item *item)
{
    uint8_t body[14];
    protocol_put32(body, first + (uint32_t)item->start);
    if (item->kind != ECG_BEAT) {
        protocol_put32(body + 4, item->end < 0 ? UINT32_MAX : first + (uint32_t)item->end);
        body[8] = (uint8_t)item->kind;
        body[9] = item->uncertain ? FLAG_UNCERTAIN : 0;
        uint32_t beats = item->beats < UINT16_MAX ? (uint32_t)item->beats : UINT16_MAX;
        protocol_put32(body + 10, beats | (uint32_t)(10.0f * item->bpm + 0.5f) << 16);
        protocol_send(MESSAGE_EVENT, body, beats ? 14 : 10);
        return;
    }
    protocol_put32(body + 4, next);
    protocol_put32(body + 8, busy_ticks / BOARD_TICKS_PER_US);
    busy_ticks %= BOARD_TICKS_PER_US;
    body[12] = (uint8_t)ecg_edge_name(item)[0];
    body[13] = item->confidence < 1.0f ? (uint8_t)(256.0f * item->confidence) : UINT8_MAX;
    protocol_send(MESSAGE_BEAT, body, sizeof body);
}

static void run(const float *samples, uint32_t count, ecg_kind reason)
{
    ecg_input input = {samples, (int32_t)count, (int32_t)reason};
    ecg_item item;
    next += count;
    for (;;) {
        uint32_t began = board_ticks();
        int found = ecg_edge_next(&edge, &input, &item);
        busy_ticks += (board_ticks() - began) & 0xFFFFFF;
        if (!found) return;
        send(&item);
    }
}

static void take_samples(const uint8_t *body, int length)
{
    uint32_t counter = protocol_get32(body + AT_COUNTER), rate = protocol_get32(body + AT_RATE);
    if (rate != millihertz || counter - next > LONGEST_GAP_S * (rate / 1000)) {
        millihertz = ecg_edge_init(&edge, rate / 1000.0) == ECG_OK ? rate : 0;
        first = next = counter;
        busy_ticks = 0;
    }
    if (!millihertz) return;
    if (counter != next) run(0, counter - next, ECG_GAP);

    static float samples[(255 - AT_SAMPLES) / 2];
    int width = body[AT_FLAGS] & FLAG_WIDE ? 4 : 2;
    uint32_t count = 0;
    for (const uint8_t *at = body + AT_SAMPLES; at + width <= body + length; at += width)
        samples[count++] = (float)(width == 4 ? (int32_t)protocol_get32(at) : (int16_t)(at[0] | at[1] << 8));
    run(body[AT_FLAGS] & FLAG_LEAD_OFF ? 0 : samples, count, ECG_LEAD_OFF);
}

static void take_end(void)
{
    if (millihertz) {
        ecg_edge_finish(&edge);
        run(0, 0, ECG_GAP);
    }
    millihertz = 0;
    protocol_send(MESSAGE_END, 0, 0);
}

int main(void)
{
    board_init();
    for (;;) {
        for (int byte = board_read(); protocol_take(&reader, byte); byte = -1) {
            const uint8_t *frame = reader.bytes;
            if (frame[AT_TYPE] == MESSAGE_SAMPLES && frame[AT_LENGTH] > AT_SAMPLES)
                take_samples(frame + AT_BODY, frame[AT_LENGTH]);
            if (frame[AT_TYPE] == MESSAGE_END) take_end();
        }
    }
}

// Samples an AD8232 on a timer and sends ecg-edge's protocol, for `ecg-edge monitor PORT`.
// For AVR boards: Uno, Nano, Mega and Leonardo. Wire OUTPUT to A0, LO+ to 10 and LO- to 11.
// While electrodes are on a person, run the board and the computer from batteries.
#include <Arduino.h>
#include <util/crc16.h>

const uint32_t RATE_HZ = 250;
const uint8_t SIGNAL_PIN = A0, LO_PLUS_PIN = 10, LO_MINUS_PIN = 11;
const uint8_t FRAME_SAMPLES = 5;  // 20 ms
const uint8_t QUEUE_SAMPLES = 32;

struct Reading {
  uint32_t counter;
  int16_t value;
  bool lead_off;
};

// The interrupt fills the queue and loop() empties it. Each changes only its own index.
volatile Reading queue[QUEUE_SAMPLES];
volatile uint8_t written, sent;

ISR(TIMER1_COMPA_vect) {
  static uint32_t counter;
  // If the queue is full the sample is lost, and the counter tells the host so.
  if ((uint8_t)(written - sent) < QUEUE_SAMPLES) {
    volatile Reading &reading = queue[written % QUEUE_SAMPLES];
    reading.counter = counter;
    reading.value = analogRead(SIGNAL_PIN);
    reading.lead_off = digitalRead(LO_PLUS_PIN) || digitalRead(LO_MINUS_PIN);
    written++;
  }
  counter++;
}

// Sends `size` bytes, low byte first, and returns the CRC so far.
uint16_t put(uint16_t crc, uint32_t value, uint8_t size) {
  for (; size; size--, value >>= 8) {
    Serial.write((uint8_t)value);
    crc = _crc_xmodem_update(crc, (uint8_t)value);
  }
  return crc;
}

void setup() {
  Serial.begin(115200);
  pinMode(LO_PLUS_PIN, INPUT);
  pinMode(LO_MINUS_PIN, INPUT);
  noInterrupts();
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);  // count to OCR1A, at an eighth of the clock
  OCR1A = F_CPU / 8 / RATE_HZ - 1;
  TCNT1 = 0;
  TIMSK1 = _BV(OCIE1A);
  interrupts();
}

void loop() {
  if ((uint8_t)(written - sent) < FRAME_SAMPLES) return;
  volatile Reading &first = queue[sent % QUEUE_SAMPLES];
  // A frame holds successive samples with one state of the leads.
  uint8_t count = 1;
  for (; count < FRAME_SAMPLES; count++) {
    volatile Reading &other = queue[(sent + count) % QUEUE_SAMPLES];
    if (other.counter != first.counter + count || other.lead_off != first.lead_off) break;
  }
  put(0, 0x6EEC, 2);
  uint16_t crc = put(0xFFFF, 1, 1);  // version
  crc = put(crc, 1, 1);              // a frame of samples
  crc = put(crc, 9 + 2 * count, 1);
  crc = put(crc, first.counter, 4);
  crc = put(crc, 1000 * RATE_HZ, 4);
  crc = put(crc, first.lead_off, 1);
  for (uint8_t i = 0; i < count; i++) crc = put(crc, queue[(sent + i) % QUEUE_SAMPLES].value, 2);
  put(0, crc, 2);
  sent += count;
}

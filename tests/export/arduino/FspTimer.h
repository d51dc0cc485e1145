#pragma once
#include "Arduino.h"

#define GPT_TIMER (0)
enum timer_mode_t { TIMER_MODE_PERIODIC };
struct timer_callback_args_t;

struct FspTimer {
  static int8_t get_available_timer(uint8_t &) { return 0; }
  bool begin(timer_mode_t, uint8_t type, uint8_t channel, float hz, float duty, void (*call)(timer_callback_args_t *));
  bool setup_overflow_irq() { return true; }
  bool open() { return true; }
  bool start() { return true; }
};

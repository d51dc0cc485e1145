#pragma once
#include "Arduino.h"

struct Ticker {
  void attach_ms(uint32_t ms, void (*call)());
};

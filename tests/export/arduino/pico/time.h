#pragma once
#include <stdint.h>

struct repeating_timer_t {};
bool add_repeating_timer_us(int64_t us, bool (*call)(repeating_timer_t *), void *data, repeating_timer_t *timer);

#pragma once
#include <chrono>

enum osPriority { osPriorityRealtime };
enum osStatus { osOK };

namespace rtos {
namespace Kernel {
struct Clock {
  using duration = std::chrono::milliseconds;
  using time_point = std::chrono::time_point<Clock, duration>;
  static time_point now();
};
}
namespace ThisThread {
void sleep_until(Kernel::Clock::time_point);
}
struct Thread {
  explicit Thread(osPriority);
  osStatus start(void (*task)());
};
}

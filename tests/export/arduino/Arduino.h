// The headers in this folder stand in for the 32-bit Arduino cores, and declare only what the sketches use.
// board.cpp implements them on the host, all but mbed.h.
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { INPUT = 0, A0 = 14 };

void setup();
void loop();
void pinMode(uint8_t pin, int mode);
int digitalRead(uint8_t pin);
int analogRead(uint8_t pin);
void analogReadResolution(int bits);
void delay(unsigned long ms);

struct SerialPort {
  void begin(unsigned long) {}
  size_t write(const uint8_t *bytes, size_t size);
  void print(const char *text);
  void print(char letter);
  void print(int number);
  void print(double number);
  void println();
  template <class T> void println(T value) { print(value), println(); }
};
extern SerialPort Serial;

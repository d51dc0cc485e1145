/* From reset to main, on any Cortex-M4F. */
#include <stdint.h>
#include <string.h>

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)

extern char stack_top[], data_source[], data_start[], data_end[], bss_start[], bss_end[];
int main(void);
void reset(void);

/* The core copies and clears only small structs, so these take the place of the C library's, which spend 650 bytes on
 * long blocks. The pointer is volatile so that the compiler does not turn the loops back into calls. */
__attribute__((used)) void *memmove(void *to, const void *from, size_t count)
{
    volatile char *target = to;
    const char *source = from;
    if ((uintptr_t)to < (uintptr_t)from)
        while (count--) *target++ = *source++;
    else
        while (count--) target[count] = source[count];
    return to;
}

__attribute__((used, alias("memmove"))) void *memcpy(void *to, const void *from, size_t count);

__attribute__((used)) void *memset(void *to, int value, size_t count)
{
    volatile char *target = to;
    while (count--) *target++ = (char)value;
    return to;
}

static void halt(void)
{
    for (;;) {
    }
}

void reset(void)
{
    COPROCESSOR_ACCESS |= 0xFu << 20; /* the floating-point unit */
    __asm__ volatile("dsb\n isb" ::: "memory");
    memcpy(data_start, data_source, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
    halt();
}

static const struct {
    char *stack;
    void (*handlers[6])(void);
} vectors __attribute__((section(".vectors"), used)) = {stack_top, {reset, halt, halt, halt, halt, halt}};

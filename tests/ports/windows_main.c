/* Starts a test program on the C runtime that comes with Windows, in place of one that Zig would compile. */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv);
int __getmainargs(int *argc, char ***argv, char ***environment, int expand_wildcards, int *new_mode);

/* MinGW's compilers call this at the top of main, to run constructors. There are none. */
void __main(void) {}

static FILE *standard_stream(unsigned number)
{
    return __iob_func() + number;
}

FILE *(*__imp___acrt_iob_func)(unsigned) = standard_stream;

void mainCRTStartup(void)
{
    int argc, new_mode = 0;
    char **argv, **environment;
    __getmainargs(&argc, &argv, &environment, 0, &new_mode);
    exit(main(argc, argv));
}

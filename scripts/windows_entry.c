/* The entry point of the Windows wheel's library. It needs no C runtime, which takes Zig minutes to compile. */
int __stdcall DllMainCRTStartup(void *library, unsigned long reason, void *reserved)
{
    (void)library, (void)reason, (void)reserved;
    return 1;
}

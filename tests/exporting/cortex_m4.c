/* The least that starts a program on QEMU's MPS2 board: a stack, the floating-point unit, and newlib's own start. */
void _start(void);

static void reset(void)
{
    *(volatile unsigned long *)0xE000ED88 |= 0xFUL << 20; /* CPACR: full access to coprocessors 10 and 11 */
    __asm__ volatile("dsb\n\tisb");
    _start();
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {(void (*)(void))0x20010000, reset};

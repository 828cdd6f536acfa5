/* Arm's MPS2 board with a Cortex-M4 (AN386), as QEMU emulates it, on UART 0 at 115200 baud. */
#include "../board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_INTERRUPT_CLEAR REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define INTERRUPT_ENABLE REGISTER(0xE000E100)
#define VECTOR_TABLE REGISTER(0xE000ED08)

enum { HERTZ = 25000000, BAUD = 115200 };
enum { TX_FULL = 1, RX_FULL = 2, TX_ON = 1, RX_ON = 2, RX_INTERRUPT_ON = 8, RX_INTERRUPT = 2 };
enum { SYSTICK_VECTOR = 15, UART_VECTOR = 16 };

static void (*volatile vectors[64])(void) __attribute__((aligned(256)));

/* The UART holds one byte, and more come while a row is being printed. */
static volatile uint8_t inbox[4096];
static volatile uint32_t stored, taken;

static void on_tick(void) {} /* it only ends board_sleep */

static void on_byte(void) {
    UART_INTERRUPT_CLEAR = RX_INTERRUPT;
    while (UART_STATE & RX_FULL) {
        uint8_t byte = (uint8_t)UART_DATA;
        if (stored - taken < sizeof inbox) inbox[stored++ % sizeof inbox] = byte;
    }
}

void board_init(void) {
    vectors[SYSTICK_VECTOR] = on_tick;
    vectors[UART_VECTOR] = on_byte;
    VECTOR_TABLE = (uint32_t)vectors;
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    SYSTICK_RELOAD = HERTZ / 1000 - 1;
    SYSTICK_CONTROL = 7; /* on, with its interrupt, from the processor's clock */
    UART_DIVIDER = HERTZ / BAUD;
    INTERRUPT_ENABLE = 1;
    UART_CONTROL = TX_ON | RX_ON | RX_INTERRUPT_ON;
}

/* From a free-running counter: counting interrupts would hide the very pauses that etcon seeks. */
uint64_t board_microseconds(void) {
    static uint64_t cycles;
    cycles += (uint32_t)(~TIMER_VALUE - (uint32_t)cycles);
    return cycles / (HERTZ / 1000000);
}

int board_read(void) {
    if (taken == stored) return -1;
    int byte = inbox[taken % sizeof inbox];
    taken++;
    return byte;
}

void board_write(const char *text) {
    for (; *text; text++) {
        while (UART_STATE & TX_FULL) {}
        UART_DATA = (uint8_t)*text;
    }
}

void board_sleep(void) {
    if (taken == stored) __asm__ volatile("wfi");
}

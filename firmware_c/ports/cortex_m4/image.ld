/* The emulator loads each section where it runs, so there is no vector table or start-up code. */

SECTIONS
{
    . = 0x10000;
    .harness : { KEEP(*(.harness)) }
    .text : { *(.text .text.* .rodata .rodata.*) }

    . = 0x20000000;
    .data : { *(.data .data.*) }
    .bss : { *(.bss .bss.* COMMON) }

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

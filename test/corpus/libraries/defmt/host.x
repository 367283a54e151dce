/* defmt's script replaces the linker's own layout, so this one lays out a program for Linux. */
SECTIONS {
  . = 0x400000 + SIZEOF_HEADERS;
  .rodata : { *(.rodata .rodata.*) }
  .text : ALIGN(0x1000) { *(.text .text.*) }
  .tdata : ALIGN(0x1000) { *(.tdata .tdata.*) }
  .data : ALIGN(0x1000) { *(.data .data.*) }
  .bss : { *(.bss .bss.*) }
}

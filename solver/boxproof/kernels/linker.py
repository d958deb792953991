"""Puts object code into the running process.

llvmlite can load any object file, but importing it is a large share of a short run. So the one simple form
that LLVM gives kernels on x86-64 Linux is loaded here directly, and llvmlite gets whatever else there is.
Code is never unloaded: a daemon thread may still be inside a kernel when Python exits.
"""

import ctypes
import mmap
import struct
import sys
from collections import namedtuple
from functools import cache
from typing import Any

ENTRY_SYMBOL = "boxproof_entry"

_Section = namedtuple("_Section", "name kind flags address offset size link info alignment entry_size")
_IDENTITY, _RELOCATABLE_X86_64 = b"\x7fELF\x02\x01", b"\x01\x00\x3e\x00"
_PROGRAM_BITS, _SYMBOL_TABLE, _RELOCATIONS = 1, 2, 4  # kinds of section
_ALLOCATED, _WRITABLE = 2, 1  # flags of a section
_ABSOLUTE_64 = 1  # the only kind of relocation in the large code model


@cache
def _target() -> tuple[str, str]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return llvm.get_host_cpu_name(), features


def processor() -> str:
    """Text that differs between any two processors that could not share code."""
    try:
        with open("/proc/cpuinfo") as file:
            first = file.read(8192).partition("\n\n")[0].splitlines()
    except OSError:
        first = []
    lines = [line for line in first if line.startswith(("model name", "flags"))]
    return repr(lines if len(lines) == 2 else _target())


def target_machine() -> Any:
    import llvmlite.binding as llvm

    name, features = _target()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def link(code: bytes) -> int:
    """The address of the entry, once loaded."""
    return link_directly(code) or link_with_llvm(code)


def link_with_llvm(code: bytes) -> int:
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address: int = engine.get_function_address(ENTRY_SYMBOL)
    engine.detach()
    return address


def link_directly(code: bytes) -> int | None:
    """None unless the file holds only code and constants, tied together by absolute addresses."""
    if sys.platform != "linux" or not code.startswith(_IDENTITY) or code[16:20] != _RELOCATABLE_X86_64:
        return None
    table, count = struct.unpack_from("<Q12xH", code, 40)
    sections = [_Section(*row) for row in struct.iter_unpack("<IIQQQQIIQQ", code[table : table + 64 * count])]
    image, places = bytearray(), {}
    for index, section in enumerate(sections):
        if section.kind == _PROGRAM_BITS and section.flags & (_ALLOCATED | _WRITABLE) == _ALLOCATED:
            image += bytes(-len(image) % max(section.alignment, 1))
            places[index] = len(image)
            image += _contents(code, section)
    base = _map(len(image))
    if base is None:
        return None
    symbols = _symbols(code, sections, {index: base + place for index, place in places.items()})
    for section in sections:
        if section.kind == _RELOCATIONS and section.info in places:
            for offset, kind, symbol, addend in struct.iter_unpack("<QIIq", _contents(code, section)):
                address = symbols[symbol][1]
                if kind != _ABSOLUTE_64 or address is None:
                    return None
                struct.pack_into("<Q", image, places[section.info] + offset, address + addend)
    ctypes.memmove(base, bytes(image), len(image))
    if _process().mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC):
        return None
    return dict(symbols)[ENTRY_SYMBOL]


@cache
def _process() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _contents(code: bytes, section: _Section) -> bytes:
    return code[section.offset : section.offset + section.size]


def _map(size: int) -> int | None:
    """Fresh pages that Python does not own, and so does not free."""
    size_t, integer = ctypes.c_size_t, ctypes.c_int
    prototype = ctypes.CFUNCTYPE(ctypes.c_ssize_t, size_t, size_t, integer, integer, integer, size_t)
    access, kind = mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
    address: int = prototype(("mmap", _process()))(0, size, access, kind, -1, 0)
    return None if address == -1 else address


def _symbols(code: bytes, sections: list[_Section], starts: dict[int, int]) -> list[tuple[str, int | None]]:
    """Each symbol's name and address. Those of no section are functions of the C library."""
    (table,) = (section for section in sections if section.kind == _SYMBOL_TABLE)
    names = _contents(code, sections[table.link])
    symbols = []
    for at, home, offset in struct.iter_unpack("<I2xHQ8x", _contents(code, table)):
        name = names[at : names.index(0, at)].decode()
        if home == 0 and name:
            symbols.append((name, ctypes.cast(getattr(_process(), name, 0), ctypes.c_void_p).value))
        else:
            symbols.append((name, starts[home] + offset if home in starts else None))
    return symbols

"""What differs between the systems that the tests run on."""

import ctypes
import os
import re
import shlex

import pytest

UNDER_WINE = os.name == "nt" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
LONG_PATH = pytest.mark.skipif(UNDER_WINE, reason="Wine 8 cannot resolve a path of more than 260 characters")


def words_of(command):
    """As this system hands a command line to a program."""
    if os.name != "nt":
        return shlex.split(command)
    split, count = ctypes.windll.shell32.CommandLineToArgvW, ctypes.c_int()
    split.restype = ctypes.POINTER(ctypes.c_wchar_p)
    return split(re.sub("`(.)", r"\1", command), ctypes.byref(count))[
        : count.value
    ]  # PowerShell takes its escapes off.

"""Windows: a shortcut in the user's Start menu, and a program ID that each suffix lists under OpenWithProgids."""

import sys

assert sys.platform == "win32"  # So that type checkers elsewhere skip this file.

import winreg
from contextlib import suppress
from pathlib import Path

import platformdirs
import pythoncom
import win32api
from PIL import Image
from win32com.shell import shell, shellcon

CLASSES, _PROGRAM = r"Software\Classes", "rankfill.Document"
_USER = winreg.HKEY_CURRENT_USER


def _files() -> tuple[Path, Path]:
    programs = Path(shell.SHGetFolderPath(0, shellcon.CSIDL_PROGRAMS | shellcon.CSIDL_FLAG_CREATE, None, 0))
    return programs / "rankfill.lnk", platformdirs.user_data_path("rankfill") / "rankfill.ico"


def add(launcher: Path, icon: Image.Image, suffixes: list[str]) -> Path:
    shortcut, icon_file = _files()
    icon_file.parent.mkdir(parents=True, exist_ok=True)
    icon.save(icon_file)
    link = pythoncom.CoCreateInstance(shell.CLSID_ShellLink, None, pythoncom.CLSCTX_INPROC_SERVER, shell.IID_IShellLink)
    link.SetPath(str(launcher))
    link.SetIconLocation(str(icon_file), 0)
    link.QueryInterface(pythoncom.IID_IPersistFile).Save(str(shortcut), 0)
    values = [
        (_PROGRAM, "Suffixes", " ".join(suffixes)),  # For `remove`, which a later release may run.
        (rf"{_PROGRAM}\Application", "ApplicationName", "rankfill"),
        (rf"{_PROGRAM}\Application", "ApplicationIcon", str(icon_file)),
        (rf"{_PROGRAM}\DefaultIcon", "", str(icon_file)),
        (rf"{_PROGRAM}\shell\open\command", "", f'"{launcher}" "%1"'),
        *((rf"{suffix}\OpenWithProgids", _PROGRAM, "") for suffix in suffixes),
    ]
    for path, name, value in values:
        with winreg.CreateKey(_USER, rf"{CLASSES}\{path}") as key:
            winreg.SetValueEx(key, name, 0, winreg.REG_SZ, value)
    shell.SHChangeNotify(shellcon.SHCNE_ASSOCCHANGED, shellcon.SHCNF_IDLIST, None, None)
    return shortcut


def remove() -> bool:
    present = [path for path in _files() if path.exists()]
    for path in present:
        path.unlink()
    try:
        with winreg.OpenKey(_USER, rf"{CLASSES}\{_PROGRAM}") as key:
            suffixes = winreg.QueryValueEx(key, "Suffixes")[0].split()
    except FileNotFoundError:
        return bool(present)
    for suffix in suffixes:
        path = rf"{CLASSES}\{suffix}\OpenWithProgids"
        with suppress(FileNotFoundError), winreg.OpenKey(_USER, path, access=winreg.KEY_SET_VALUE) as key:
            winreg.DeleteValue(key, _PROGRAM)
    win32api.RegDeleteTree(_USER, rf"{CLASSES}\{_PROGRAM}")
    shell.SHChangeNotify(shellcon.SHCNE_ASSOCCHANGED, shellcon.SHCNF_IDLIST, None, None)
    return True

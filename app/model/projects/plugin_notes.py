"""What a project says of the plug-ins that it names. It never loads one."""

from collections.abc import Iterable, Mapping

from rankfill.engine import plugins
from rankfill.engine.methods.registry import described
from rankfill.model.passes.passes import IMPORTED, Pass


def origins(passes: Iterable[Pass], earlier: Mapping[str, str]) -> dict[str, str]:
    """Where each plug-in came from, in words. One that is not loaded keeps what the project said before."""
    found = {}
    for name in (each.settings.method for each in passes):
        source = described(name).plugin
        if source and (source.file or source.package):
            found[name] = f"the file {source.file}" if source.file else f"the package {source.package}"
        elif name in earlier:
            found[name] = earlier[name]
    return found


def absent(passes: Iterable[Pass], known: Mapping[str, str]) -> list[str]:
    """A note for each plug-in that running the work again would need."""
    notes = []
    for name in dict.fromkeys(each.settings.method for each in passes):
        if name != "auto" and not name.startswith(IMPORTED) and not plugins.is_available(name):
            origin = f", from {known[name]}," if name in known else ""
            notes.append(
                f"The plug-in {name}{origin} is not loaded. Its results are all here. To run it again, choose "
                "Repair > Load a plug-in, or install its package."
            )
    return notes

"""A run as a command, or as Python. Where flags cannot say it all, they name a recipe in the user's data folder."""

import hashlib
from pathlib import Path

import platformdirs

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic, files
from rankfill.engine.methods.registry import described
from rankfill.engine.options import options_of
from rankfill.model.document.document import Document
from rankfill.model.document.source import paths_of
from rankfill.model.passes.passes import Pass, Recipe
from rankfill.model.quoting import command_line
from rankfill.model.recipes.recipe import recipe_text, write_recipe
from rankfill.model.runs import export


def data_folder(name: str) -> Path:
    atomic.make_folder(folder := platformdirs.user_data_path("rankfill") / name)
    return folder


def command(document: Document, recipe: Recipe) -> str:
    raster = document.raster
    words = ["rankfill", "repair", *_sources(raster), *["--stack"] * bool(raster.metadata.origin.is_stack)]
    if variable := raster.metadata.origin.variable:
        words.append(f"--variable={variable}")
    if settings := _plain(recipe):
        for name, value in _arguments(settings).items():
            flag = f"--{name.replace('_', '-')}"
            words += [flag] if value is True else [f"{flag}-inside"] if value == "inside" else [flag, str(value)]
        words += [word for name, value in _options(settings).items() for word in ("--set", f"{name}={_as_text(value)}")]
    else:
        words += ["--recipe", str(_stored(recipe))]
    words += [word for path in _plugin_files(recipe) for word in ("--plugin", path)]
    words += ["-o", _output(document)]
    return command_line(words)


def python(document: Document, recipe: Recipe) -> str:
    raster = document.raster
    sources, variable = _sources(raster), raster.metadata.origin.variable
    opened = repr(sources if raster.metadata.origin.is_stack else sources[0]) + f", variable={variable!r}" * bool(
        variable
    )
    if settings := _plain(recipe):
        arguments = "".join(
            f", {name}={value!r}" for name, value in (_arguments(settings) | _options(settings)).items()
        )
        repaired = f"raster.with_data(rankfill.repair(raster{arguments}).repaired)"
    else:
        repaired = f"rankfill.replay(raster, {str(_stored(recipe))!r})"
    loading = "".join(f"runpy.run_path({path!r})\n" for path in _plugin_files(recipe))
    start = f"import runpy\n\nimport rankfill\n\n{loading}" if loading else "import rankfill\n\n"
    return (
        f"{start}raster = rankfill.read({opened})\nrepaired = {repaired}\n"
        f"rankfill.write({_output(document)!r}, repaired)\n"
    )


def _plain(recipe: Recipe) -> Settings | None:
    """Its settings, if they are all that it has."""
    return recipe[0].settings if recipe == (Pass(recipe[0].settings),) else None


def _arguments(settings: Settings) -> dict[str, object]:
    return {name: value for name, value in vars(settings).items() if value and name not in ("threads", "options")}


def _options(settings: Settings) -> dict[str, object]:
    known = options_of(described(settings.method).options)
    return {
        name: value for name, value in settings.options.items() if name not in known or value != known[name].default
    }


def _as_text(value: object) -> str:
    """As `--set` reads it."""
    return "auto" if value is None else value if isinstance(value, str) else str(value).lower()


def _plugin_files(recipe: Recipe) -> list[str]:
    sources = (described(each.settings.method).plugin for each in recipe)
    return list(dict.fromkeys(str(source.file) for source in sources if source and source.file))


def _sources(raster: Raster) -> list[str]:
    if not (paths := paths_of(raster)):
        raise RankfillError("This data came from no file. Export it, and open that.")
    return list(map(str, paths))


def _output(document: Document) -> str:
    name = export.suggested_name(document.name, "repaired", files.lossless_suffix(document.raster))
    return str((document.folder or Path.cwd()) / name)


def _stored(recipe: Recipe) -> Path:
    path = data_folder("recipes") / f"{hashlib.sha256(recipe_text(recipe).encode()).hexdigest()[:12]}.toml"
    write_recipe(path, recipe)
    return path

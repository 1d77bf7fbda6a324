"""A folder of C that drops into someone's firmware, or a library for Arduino and PlatformIO."""

import re
from pathlib import Path

from pyedge.device.exporting.contents import ARDUINO, PLAIN, Arrangement, contents
from pyedge.device.exporting.folder import MANIFEST, ExportFolder, write_zip
from pyedge.errors import InputError, require_opened, warn
from pyedge.model import Model
from pyedge.safe_files import PathArg, cannot_write

# What Arduino's library specification allows as the name of a library's folder.
_LIBRARY_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}")


def export(model: Model, folder: PathArg, *, force: bool = False, arduino: bool = False) -> None:
    """Write a model and the C core as source files for your own firmware.

    The export holds the core, the model's parameters as a constant array, build files, examples,
    a self-test, and a README.md that says how to use them.

    An earlier export in the same folder is brought up to date. Files that you added are kept. So
    are those that you edited, unless `force` is set: a warning names them, and NAME.new holds the
    new version of each.

    Parameters
    ----------
    model : Model
        A trained model, from `train` or `Model.load`.
    folder : str or path
        A new or empty folder, or an earlier export of the same kind. With `arduino`, a name that
        ends in ``.zip`` gives a zip file for the IDE's "Add .ZIP Library" instead.
    force : bool, default False
        Also replace the files that you edited.
    arduino : bool, default False
        Write a library for Arduino and PlatformIO, with example sketches. Otherwise write plain C,
        with build files for CMake and Zephyr.

    Raises
    ------
    InputError
        If the folder holds something else or the other kind of export, if it cannot be written, or
        if Arduino would not accept its name. Also if you edited the files of an earlier model,
        such as pyedge_model.h, since they cannot be kept beside another model. In each case no
        file is replaced.

    Warns
    -----
    DataWarning
        If files that you edited were kept.

    Examples
    --------
    >>> from pathlib import Path
    >>> pyedge.export(model, "decoder")
    >>> sorted(header.name for header in Path("decoder/include").iterdir())
    ['pyedge.h', 'pyedge_engine.h', 'pyedge_model.h', 'pyedge_shape.h']
    >>> pyedge.export(model, "libraries/pyedge", arduino=True)
    >>> sorted(sketch.name for sketch in Path("libraries/pyedge/examples").iterdir())
    ['DecodeSerial', 'SelfTest']
    """
    require_opened(model, "Model")
    layout, target = ARDUINO if arduino else PLAIN, Path(folder).resolve()
    try:
        files = {name: text.encode() for name, text in contents(model, layout).items()}
        if arduino and Path(folder).suffix.lower() == ".zip" and not target.is_dir():
            write_zip(folder, "pyedge", files, force)
        else:
            _require_place(target, layout, folder)
            _update(ExportFolder(target), files, layout, force, folder)
    except OSError as error:
        raise cannot_write(folder, error) from None


def _require_place(target: Path, layout: Arrangement, folder: PathArg) -> None:
    found = _layout_of(target)
    if not found and target.exists() and (target.is_file() or any(target.iterdir())):
        raise InputError(
            f"{folder}: it exists and is no earlier export; name a new or empty folder"
        )
    # Changing the kind would move every source, and so break whatever builds from this folder.
    if found and found is not layout:
        raise InputError(
            f"{folder}: it holds {found.title}. To bring that up to date, export "
            f"{'with' if found is ARDUINO else 'without'} --arduino; for {layout.title}, name "
            "another folder"
        )
    if layout is ARDUINO and not _LIBRARY_NAME.fullmatch(target.name):
        raise InputError(
            f"{folder}: Arduino takes no library from a folder named {target.name!r}. Use at most "
            "63 of A-Z, a-z, 0-9, '_', '.' and '-', and start with a letter or a digit"
        )


def _layout_of(target: Path) -> Arrangement | None:
    """The kind of the export that is there, if there is one."""
    if (target / MANIFEST).exists():
        return ARDUINO if ARDUINO.model_files[0] in ExportFolder(target).names() else PLAIN
    if (target / PLAIN.model_files[0]).exists():
        return PLAIN
    if (target / ARDUINO.model_files[0]).exists():
        return ARDUINO
    return PLAIN if (target / "src/pyedge_model.c").exists() else None


def _update(
    earlier: ExportFolder,
    files: dict[str, bytes],
    layout: Arrangement,
    force: bool,
    folder: PathArg,
) -> None:
    kept, left_over = [] if force else earlier.edited(files), earlier.left_over(files)
    # The options are there to be edited, so they deserve a word only when there are new ones.
    edited = [n for n in kept if n != layout.options or not earlier.is_current(n, files)]
    beside = {name: earlier.beside(name, "new") for name in edited}
    offered = {other: files[name] for name, other in beside.items()}

    # The header, the parameters and the self-test's answer only fit together.
    blocking = [n for n in layout.model_files if n in edited and not earlier.is_current(n, files)]
    if blocking:
        earlier.write(offered, keep=earlier.names())
        raise InputError(
            f"{folder}: it still holds the earlier model, because you edited "
            f"{' and '.join(blocking)}. Nothing was replaced, and the new version is in "
            f"{' and '.join(beside[name] for name in blocking)}. Move yours away and export again"
        )

    earlier.write({n: files[n] for n in files if n not in kept} | offered, keep=kept)
    if edited:
        is_core = any(name.startswith(("src/", "include/")) for name in edited)
        advice = ". Run the self-test, which may not pass with your sources" if is_core else ""
        warn(
            f"{folder}: kept {', '.join(edited)}, which you edited; the new version is in "
            f"{', '.join(beside.values())}{advice}"
        )
    if left_over:
        warn(
            f"{folder}: kept {', '.join(left_over)}, which you edited, but the export does without"
        )

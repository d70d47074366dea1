# PyInstaller's recipe for a Smilebench that needs no Python. scripts/bundle.py runs it.
import runpy
import subprocess
import sys
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files, collect_submodules

sys.path.append(SPECPATH)
import bundle_contents

ROOT = Path(SPECPATH).parent
ICON = ROOT / "resources" / "icon" / "smilebench"
VERSION = runpy.run_path(ROOT / "engine" / "version.py")["VERSION"]

# Models, analyses and commands are imported by name, so PyInstaller cannot find them itself.
modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("engine", "widgets", "ui")
    for path in (ROOT / package).rglob("*.py")
]
data = [
    (str(path), str(path.parent.relative_to(ROOT)))
    for path in (ROOT / "resources").rglob("*")
    if path.is_file() and path.suffix not in (".py", ".pyc")
]
data += collect_data_files("scipy.stats", includes=["_sobol_*.npz"])  # for simulated paths

analysis = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    # holidays imports an exchange's calendar by name too.
    hiddenimports=[*modules, *collect_submodules("holidays")],
    datas=[*data, (str(ROOT / "docs"), "resources/manual")],
    excludes=bundle_contents.MODULES,
    hooksconfig={"matplotlib": {"backends": ["Agg", "pdf", "svg"]}},
    # numba files its cache by a kernel's source file. Without one, it would go by the folder
    # from which the program was started, and compile everything again in each.
    # python-docx finds its templates by way of its modules' folders.
    module_collection_mode={"engine": "py", "docx": "py"},
)
files = bundle_contents.needed(
    analysis.binaries + analysis.datas, lambda binary: [name for name, _ in get_imports(binary)]
)
archive = PYZ(analysis.pure)


def program(name, *, console):
    icon = str(ICON.with_suffix(".ico")) if sys.platform == "win32" else None
    return EXE(
        archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon
    )


if sys.platform == "linux":
    programs = [program("smilebench", console=True)]
else:  # elsewhere a program either opens a console or can never print
    programs = [program("smilebench-cli", console=True), program("Smilebench", console=False)]

folder = COLLECT(*programs, files, name="Smilebench")
if sys.platform == "linux":
    # Not all: stripping can spoil a library that a wheel has patched, such as numpy's OpenBLAS.
    large = ("libpython*", "libllvmlite.so", "libarrow*.so*", "libparquet.so*", "lib-dynload/*.so")
    found = {path.resolve() for name in large for path in Path(folder.name).rglob(name)}
    subprocess.check_call(["strip", "--strip-unneeded", *found])
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Smilebench.app",
        icon=str(ICON.with_suffix(".icns")),
        version=VERSION,
        info_plist={
            "CFBundleExecutable": "Smilebench",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
        },
    )

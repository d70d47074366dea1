# PyInstaller's recipe for a Smilebench that needs no Python. scripts/bundle.py runs it.
import runpy
import sys
from pathlib import Path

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

analysis = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    hiddenimports=modules,
    datas=[*data, (str(ROOT / "docs"), "resources/manual")],
    excludes=["IPython", "QuantLib", "hypothesis", "matplotlib", "mypy", "pytest", "tkinter"],
    # numba files its cache by a kernel's source file. Without one, it would go by the folder
    # from which the program was started, and compile everything again in each.
    module_collection_mode={"engine": "py"},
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

folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="Smilebench")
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

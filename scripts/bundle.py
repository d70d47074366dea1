"""Build dist/Smilebench, a folder that runs without Python. Arguments go to PyInstaller."""

import subprocess
import sys

import prepare

if __name__ == "__main__":
    prepare.main(["--qt", "bundle"])
    build = [prepare.PYTHON, "-m", "PyInstaller", "--noconfirm", "--log-level=WARN", *sys.argv[1:]]
    sys.exit(subprocess.call([*build, "scripts/smilebench.spec"], cwd=prepare.ROOT))

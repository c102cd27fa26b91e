"""Check that the wheel holds every module and table, and that its demo runs outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

ROOT = Path(__file__).parents[1]
MAPPED = ("flows", "sample_data", "tariff_tables", "transforms")


def run(*command: object, cwd: Path, **environment: str) -> str:
    arguments = list(map(str, command))
    done = subprocess.run(arguments, cwd=cwd, env=os.environ | environment, stdout=subprocess.PIPE, check=True)
    return done.stdout.decode()


def main() -> int:
    uv, sources = Path(sys.executable).with_name("uv"), ("taryfa", *MAPPED)
    with TemporaryDirectory() as name:
        scratch = Path(name)
        for folder in sources:
            ignore = shutil.ignore_patterns("__pycache__", *(MAPPED if folder == "taryfa" else ()))  # and the links
            shutil.copytree(ROOT / folder, scratch / "source" / folder, ignore=ignore)
        files = [path.relative_to(scratch / "source") for path in (scratch / "source").rglob("*") if path.is_file()]
        expected = {(Path("taryfa", path) if path.parts[0] in MAPPED else path).as_posix() for path in files}
        for file in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / file, scratch / "source")
        run(uv, "build", "--quiet", "--wheel", "--out-dir", scratch, "source", cwd=scratch)
        (wheel,) = scratch.glob("*.whl")
        packed = {name for name in ZipFile(wheel).namelist() if ".dist-info/" not in name}
        faults = [f"missing: {name}" for name in sorted(expected - packed)]
        faults += [f"stray: {name}" for name in sorted(packed - expected)]

        run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=scratch)
        run(uv, "pip", "install", "--quiet", "--python", "env/bin/python", wheel, cwd=scratch)
        if "Issued" not in run("env/bin/taryfa", "demo", "--direct", cwd=scratch):
            faults.append("the demo issued nothing")
    print(*faults, f"The wheel holds {len(packed)} files, with {len(faults)} faults.", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())

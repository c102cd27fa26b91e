"""Check that taryfa works with the lowest version of each dependency that pyproject.toml allows."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
# Between them they reach every dependency: Prefect, Dask, loky, Typst, workbooks, XML, KSeF, statements and the desk.
TESTS = (
    *("tests/flows/test_dask.py", "tests/documents/test_pages.py", "tests/documents/test_tables.py"),
    *("tests/ksef/test_kinds.py", "tests/readers/test_statements.py", "tests/readers/test_saved_forms.py"),
    *("tests/documents/test_names.py", "tests/desk/test_guards.py", "tests/ledger/test_bank.py"),
    *("tests/tariffs/test_printed.py", "tests/ledger/test_analysts.py::test_a_frame_is_ingested"),
)


def main() -> int:
    uv = Path(sys.executable).with_name("uv")
    with TemporaryDirectory() as scratch:
        python = Path(scratch, "bin", "python")
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", scratch], check=True)
        install = [uv, "pip", "install", "--quiet", "--compile-bytecode", "--resolution", "lowest-direct"]
        subprocess.run([*install, "--python", python, "--editable", ".[dev]", "pandas>=2.3"], cwd=ROOT, check=True)
        path = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
        tests = subprocess.run(
            [python, "-m", "pytest", "-q", "-n", "2", *TESTS], cwd=ROOT, env=os.environ | {"PATH": path}
        )
    return tests.returncode


if __name__ == "__main__":
    sys.exit(main())

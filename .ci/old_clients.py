"""Open a workspace's export in DuckDB 1.1, and its live views in DuckDB 1.4."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from taryfa import Workspace

BIN = Path(sys.executable).parent
COUNT = "print(sum(len(db.sql(f'FROM {name}').fetchall()) for (name,) in db.sql('SHOW TABLES').fetchall()), 'rows')"
CLIENTS = {
    "1.1.3": "db = duckdb.connect(sys.argv[1], read_only=True)",
    "1.4.5": "db = duckdb.connect(); db.execute(open(sys.argv[2], encoding='utf-8').read())",
}


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        subprocess.run([BIN / "taryfa", "demo", folder / "demo", "--direct"], check=True, capture_output=True)
        export = Workspace(folder / "demo").export(folder, "duckdb")["file"].item()
        counts = set()
        for version, connect in CLIENTS.items():
            install = [BIN / "uv", "pip", "install", "-q", "--python", sys.executable, "--target", folder / version]
            subprocess.run([*install, f"duckdb=={version}", "pytz"], check=True)
            script = f"import sys, duckdb; assert duckdb.__version__ == '{version}'; {connect}; {COUNT}"
            command = [sys.executable, "-c", script, export, folder / "demo/taryfa.sql"]
            counts.add(rows := subprocess.check_output(command, cwd=folder / version, text=True).strip())
            print(f"DuckDB {version}: {rows}")
        if len(counts) != 1:
            sys.exit("The export and the live views differ.")


if __name__ == "__main__":
    main()

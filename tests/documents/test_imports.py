import subprocess
import sys

import pytest


@pytest.mark.parametrize("job", ["nightly", "reports"])
def test_a_job_that_prints_no_invoice_loads_none_of_their_code(job):
    script = f"import sys, taryfa.flows.jobs.{job}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"taryfa.flows.outputs.invoices.bill", "babel.messages", "segno", "typst"} & set(loaded)

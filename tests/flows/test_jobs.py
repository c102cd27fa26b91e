"""A job is a method and a flow, with nothing written by hand for either."""

from datetime import date
from decimal import Decimal
from inspect import signature

import polars as pl
import pytest

from taryfa import Workspace
from taryfa.flows.messages import language
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.run import start_run
from taryfa.workspace import Busy, Job, Query


def test_each_method_has_its_functions_name_parameters_and_description():
    for name, method in vars(Workspace).items():
        if isinstance(method, Query):
            function = method.find()
            assert (function.__name__, bool(function.__doc__)) == (name, True)
            assert [*signature(getattr(Workspace, name)).parameters] == ["self", *[*signature(function).parameters][1:]]


def test_each_job_is_a_flow_that_keeps_no_rows_on_the_server():
    from taryfa.flows import prefect_flows

    for name, method in vars(Workspace).items():
        if isinstance(method, Job):
            assert getattr(prefect_flows, name) is prefect_flows.as_flow(method.find())
    given = {"files": [pl.DataFrame({"point": ["A"]}), "a.csv"], "as_of": date(2026, 1, 2)}
    assert prefect_flows.ingest.serialize_parameters(given) == {
        "files": ["<DataFrame>", "a.csv"],
        "as_of": "2026-01-02",
    }


def test_a_change_that_must_wait_says_so_and_reading_goes_on(tmp_path):
    workspace = Workspace(Workspace.init(tmp_path).path, wait_seconds=0)
    with start_run(tmp_path, "nightly"):
        assert workspace.held_by().startswith("`nightly`, process ")
        assert workspace.sql("FROM bills").is_empty()
        with pytest.raises(Busy) as refused:
            workspace.refresh()
    assert refused.value.said(language("pl")).startswith("Trwa inne zadanie: `nightly`")
    assert workspace.held_by() is None


def test_a_refusal_names_its_argument_and_writes_its_facts_as_each_reader_does(tmp_path):
    with pytest.raises(Refusal) as refused:
        Workspace.init(tmp_path).bill("2026-01", issue_date="soon")
    assert refused.value.argument == "issue_date"
    refusal = Refusal("{day}: {amount}", day=date(2026, 1, 2), amount=Decimal("12.50"))
    assert (str(refusal), refusal.said(language("pl"))) == ("2026-01-02: 12.50", "02.01.2026: 12,50")

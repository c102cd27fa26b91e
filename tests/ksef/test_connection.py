"""Logging in, and a KSeF that throttles, hangs or answers nonsense."""

import logging
import traceback

import httpx
import polars as pl
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, PrivateFormat, pkcs12

from taryfa import TaryfaError
from tests.ksef.office import BAKERY, MILL, states, why
from tests.ksef.stand_in import LINK_KEY, TOKEN, certify, own_key, problem, throttled

SECRET = "never-to-be-seen"


@pytest.fixture
def certificate(ksef, tmp_path, monkeypatch):
    def install(form):
        key = ec.generate_private_key(ec.SECP256R1()) if form == "pem" else own_key("KsefTokenEncryption")
        ksef.certificates.append(own := certify(key, "Żółć Energia"))
        locked = BestAvailableEncryption(SECRET.encode())
        files = {"PASSWORD": f"{SECRET}\r\n".encode()}
        if form == "pem":
            files["CERTIFICATE"] = own.public_bytes(Encoding.PEM)
            files["KEY"] = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, locked)
        else:
            files["CERTIFICATE"] = pkcs12.serialize_key_and_certificates(None, key, own, None, locked)
        monkeypatch.delenv("TARYFA_KSEF_TOKEN")
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
            monkeypatch.setenv(f"TARYFA_KSEF_{name}_FILE", str(tmp_path / name))

    return install


def failure_of(action):
    with pytest.raises(TaryfaError) as failed:
        action()
    assert SECRET not in "".join(traceback.format_exception(failed.value))
    return str(failed.value)


@pytest.mark.parametrize("form", ["pem", "pkcs12"])
def test_logging_in_with_a_certificate(seller, ksef, certificate, form):
    certificate(form)
    seller.send()
    assert "signed_login" in ksef.asked and len(ksef.held) == 2


def test_an_unknown_certificate_or_a_wrong_password(seller, ksef, certificate, tmp_path):
    certificate("pem")
    ksef.certificates.clear()
    assert "Could not log in to KSeF for the NIP 1234563218: Authentication failed: 460" in failure_of(seller.send)
    (tmp_path / "PASSWORD").write_text(f"not-{SECRET}")
    assert "The certificate could not be opened" in failure_of(seller.send)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"TOKEN": ""}, "KSeF needs a login"),
        ({"TOKEN": f"wrong-{SECRET}"}, "450 Błędny token …"),
        ({"TOKEN": SECRET * 40}, "Could not log in"),
        ({"TOKEN": "", "TOKEN_FILE": TOKEN}, "TARYFA_KSEF_TOKEN_FILE names no file"),
        ({"TOKEN_FILE": __file__}, "Unset one"),
        ({"CERTIFICATE_FILE": __file__}, "Both a token and a certificate"),
    ],
)
def test_a_bad_login_changes_nothing_and_shows_no_secret(seller, monkeypatch, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(f"TARYFA_KSEF_{name}", value)
    assert cause in failure_of(seller.send) and not seller.store.entries("events")


def test_no_secret_is_stored_or_logged(seller, ksef, caplog, monkeypatch, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    monkeypatch.delenv("TARYFA_KSEF_TOKEN")
    monkeypatch.setenv("TARYFA_KSEF_TOKEN_FILE", str(tmp_path / "token"))
    caplog.set_level(logging.DEBUG)
    ksef.mishaps = {"upload": ["hang"], "receipt": [httpx.Response(503)]}
    assert seller.send(wait=9)["has_receipt"].sum() == 2
    files = [path for path in seller.path.rglob("*") if path.is_file()]
    tables = [str(pl.read_parquet(path).rows()) for path in files if path.suffix == ".parquet"]
    written = "".join([caplog.text, *tables, *(path.read_text("latin-1") for path in files)])
    assert "Trying again" in written and SECRET not in written and LINK_KEY not in written


def test_it_waits_as_long_as_it_is_asked_and_logs_in_again(seller, ksef, pauses):
    ksef.mishaps = {"challenge": [throttled(3)], "open": [throttled(41)], "close": [problem(401, "Token wygasł.")]}
    seller.send()
    assert pauses == [3, 41] and ksef.asked.count("redeem") == 2 and len(ksef.got) == 2


def test_it_stops_when_the_hours_limit_is_spent(seller, ksef, pauses):
    ksef.mishaps["open"] = [throttled(1800)]
    assert "limit of requests is reached. Run the command again in 30 min" in failure_of(seller.send)
    assert not pauses and states(seller.status())[MILL] == "due"


@pytest.mark.parametrize("route", ["redeem", "open", "upload", "close", "listing"])
@pytest.mark.long
def test_a_lost_answer_sends_nothing_twice(seller, ksef, route):
    ksef.mishaps[route] = ["hang after"]
    seller.send(wait=9)
    assert sorted(ksef.got) == [BAKERY, MILL] and seller.numbers() == ksef.numbers


@pytest.mark.parametrize("route", ["upload", "close"])
@pytest.mark.long
def test_an_interrupted_batch_is_finished_by_send_and_not_by_status(seller, ksef, cli, pauses, route):
    ksef.mishaps[route] = ["hang"] * 4
    assert f"Could not {route} a batch: no answer" in failure_of(seller.send) and pauses == [2, 4, 8]
    ended = cli("ksef status -w seller")
    assert ended.status == 3 and "its sending was interrupted" in ended.out and not ksef.got
    seller.send(wait=9)
    assert sorted(ksef.got) == [BAKERY, MILL] and seller.numbers() == ksef.numbers


@pytest.mark.long
def test_a_batch_that_lapsed_goes_again(seller, ksef):
    ksef.mishaps["close"] = ["hang"] * 4
    failure_of(seller.send)
    next(iter(ksef.sessions.values())).code = 440
    assert why(seller.status(), MILL).startswith("its batch failed: 440")
    seller.send()
    assert sorted(ksef.got) == [BAKERY, MILL]


@pytest.mark.parametrize("route", ["keys", "status", "listing", "receipt"])
@pytest.mark.long
def test_a_proxys_page_in_place_of_an_answer_loses_nothing(seller, ksef, route):
    seller.send()
    ksef.mishaps[route] = [httpx.Response(200, html="<h1>Zaloguj się</h1>")]
    failure_of(seller.status)
    assert seller.status()["has_receipt"].sum() == 2 and len(ksef.got) == 2


def test_an_upload_goes_only_to_https(seller, ksef, monkeypatch):
    monkeypatch.setattr("tests.ksef.stand_in.STORAGE", "http://storage.invalid")
    assert "https is required" in failure_of(seller.send) and "upload" not in ksef.asked

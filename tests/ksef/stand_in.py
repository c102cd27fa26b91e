"""A stand-in for KSeF, reached through an httpx transport: no connection is ever opened.

It decrypts what it gets and checks each hash and signature. It can refuse, throttle and hang. `.ci/real_ksef_api.py`
holds all that passes here to the Ministry's OpenAPI file and schemas.
"""

import hashlib
import io
import json
import re
import zipfile
from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count

import httpx
import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes, padding, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.asymmetric.padding import MGF1, OAEP
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from lxml import etree
from lxml.builder import ElementMaker

TOKEN = "20260401-EC-0000000000-0000000000-00|nip-1234563218|never-to-be-seen"
STORAGE, LINK_KEY = "https://storage.invalid", "key-of-the-link"
NOW, LATER = "2026-05-04T10:00:00+00:00", "2099-01-01T00:00:00+00:00"
TIMESTAMP_MS = 1_777_888_800_000
UPO = "http://upo.schematy.mf.gov.pl/KSeF/v4-3"
ROUTES = {
    "keys": "GET /v2/security/public-key-certificates",
    "challenge": "POST /v2/auth/challenge",
    "token_login": "POST /v2/auth/ksef-token",
    "signed_login": "POST /v2/auth/xades-signature",
    "redeem": "POST /v2/auth/token/redeem",
    "login_status": "GET /v2/auth/(?:rev2/)?([^/]+)",
    "open": "POST /v2/sessions/batch",
    "upload": "PUT /parts/([^/]+)/([0-9]+)",
    "close": "POST /v2/sessions/batch/([^/]+)/close",
    "status": "GET /v2/sessions/([^/]+)",
    "listing": "GET /v2/sessions/([^/]+)/invoices",
    "receipt": "GET /receipts/([^/]+)",
    "invoice": "GET /v2/invoices/ksef/([^/]+)",
}
NEED_ACCESS = ("open", "close", "status", "listing", "invoice")


def certify(key, name, *extensions):
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    for extension in extensions:
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(key, hashes.SHA256())


@cache
def own_key(usage):
    return rsa.generate_private_key(65537, 2048)


def decrypt_rsa(usage, text):
    return own_key(usage).decrypt(b64decode(text), OAEP(MGF1(hashes.SHA256()), hashes.SHA256(), None))


def digest(content):
    return b64encode(hashlib.sha256(content).digest()).decode()


def ksef_number(serial, nip="1234563218", day="20260504"):
    """The checksum is the remainder of a long division by x^8 + x^2 + x + 1."""
    head = f"{nip}-{day}-{serial:012X}"
    rest = int.from_bytes(head.encode()) << 8
    while rest.bit_length() > 8:
        rest ^= 0x107 << rest.bit_length() - 9
    return f"{head}-{rest:02X}"


def text_of(xml, path):
    return etree.fromstring(xml).findtext("/".join(f"{{*}}{name}" for name in path.split("/")))


def refusal(code, words):
    problem = {"exceptionCode": code, "exceptionDescription": words, "details": []}
    return httpx.Response(400, json={"exception": {"exceptionDetailList": [problem]}})


def problem(status, detail):
    body = {"title": "Refused", "status": status, "detail": detail, "timestamp": NOW}
    body |= {"reasonCode": "missing-permissions"} if status == 403 else {}
    return httpx.Response(status, content=json.dumps(body), headers={"Content-Type": "application/problem+json"})


def throttled(seconds):
    body = {"status": {"code": 429, "description": "Too Many Requests", "details": ["Przekroczono limit."]}}
    return httpx.Response(429, json=body, headers={"Retry-After": str(seconds)})


@dataclass
class Session:
    reference: str
    nip: str
    declared: dict | None = None
    code: int = 100
    parts: dict = field(default_factory=dict)
    answers: list = field(default_factory=list)
    is_hidden: bool = False


class StandIn:
    def __init__(self):
        self.serials = count(1)
        self.sessions, self.logins, self.access, self.challenges = {}, {}, {}, set()
        self.held = {}  # KSeF number: the file, and its session
        self.numbers = {}  # a document's own number: KSeF's
        self.received = []  # every file of every batch that it has worked on
        self.asked = []  # the name of each request's route
        self.paths = []
        self.mishaps = {}  # route: what happens to its next requests. A response, "hang", or "hang after"
        self.verdicts = {}  # a document's own number: the status that it is to get
        self.certificates = []  # those that may log in
        self.batch_failure = None
        self.busy_for = 0  # so many questions are answered "at work"
        self.has_receipts = True
        self.page_size = 1000

    @property
    def got(self):
        return [text_of(xml, "Fa/P_2") for xml in self.received]

    def file(self, number):
        return self.held[self.numbers[number]][0]

    def answer(self, request):
        assert request.url.host.endswith(".invalid")
        line = f"{request.method} {request.url.path}"
        name, found = next((name, found) for name, route in ROUTES.items() if (found := re.fullmatch(route, line)))
        self.asked.append(name)
        self.paths.append(request.url.path)
        mishap = self.mishaps[name].pop(0) if self.mishaps.get(name) else None
        if isinstance(mishap, httpx.Response):
            return mishap
        if mishap != "hang":
            response = self.serve(name, request, found.groups())
        if mishap:
            assert request.extensions["timeout"]["read"]  # or a real hang would never end
            raise httpx.ReadTimeout("timed out")
        return response

    def serve(self, name, request, arguments):
        if name in NEED_ACCESS and bearer(request) not in self.access:
            return problem(401, "Wymagane jest uwierzytelnienie.")
        if name in ("upload", "receipt"):
            assert "Authorization" not in request.headers and request.url.params["sig"] == LINK_KEY
        if name in ("close", "status", "listing"):
            session = self.sessions.get(arguments[0])
            if session is None or session.is_hidden:
                return refusal(21173, "Brak sesji o wskazanym numerze referencyjnym.")
            arguments = (session,)
        return getattr(self, name)(request, *arguments)

    def reference(self, kind):
        return f"20260504-{kind}-{next(self.serials):010X}-0000000000-00"

    def keys(self, request):
        def entry(usage):
            certificate = certify(own_key(usage), usage).public_bytes(serialization.Encoding.DER)
            ids = {"certificateId": digest(certificate), "publicKeyId": digest(usage.encode())}
            days = {"validFrom": "2020-01-01T00:00:00+00:00", "validTo": LATER}
            return {"certificate": b64encode(certificate).decode(), "usage": [usage], **ids, **days}

        return httpx.Response(200, json=[entry("KsefTokenEncryption"), entry("SymmetricKeyEncryption")])

    def challenge(self, request):
        self.challenges.add(challenge := self.reference("CR"))
        times = {"timestamp": NOW, "timestampMs": TIMESTAMP_MS}
        return httpx.Response(200, json={"challenge": challenge, "clientIp": "127.0.0.1", **times})

    def token_login(self, request):
        body = json.loads(request.content)
        assert body["publicKeyId"] == digest(b"KsefTokenEncryption")
        secret = decrypt_rsa("KsefTokenEncryption", body["encryptedToken"]).decode()
        # It echoes a wrong token, which no message may then repeat.
        verdict = (200, "Sukces") if secret == f"{TOKEN}|{TIMESTAMP_MS}" else (450, f"Błędny token {secret}")
        return self.start_login(body["challenge"], body["contextIdentifier"]["value"], verdict)

    def signed_login(self, request):
        root = etree.fromstring(request.content)
        certificate = b64decode(root.findtext(".//{*}X509Certificate"))
        xmlsec.tree.add_ids(root, ["Id"])
        context = xmlsec.SignatureContext()
        context.key = xmlsec.Key.from_memory(certificate, xmlsec.KeyFormat.CERT_DER)
        context.verify(root.find("{*}Signature"))
        is_known = x509.load_der_x509_certificate(certificate) in self.certificates
        verdict = (200, "Sukces") if is_known else (460, "Błąd certyfikatu")
        return self.start_login(root.findtext("{*}Challenge"), root.findtext(".//{*}Nip"), verdict)

    def start_login(self, challenge, nip, verdict):
        self.challenges.remove(challenge)
        reference = self.reference("AU")
        self.logins[token := f"login-{reference}"] = nip, verdict
        body = {"referenceNumber": reference, "authenticationToken": {"token": token, "validUntil": LATER}}
        return httpx.Response(202, json=body)

    def login_status(self, request, reference):
        code, words = self.logins[bearer(request)][1]
        info = {"category": "Token", "code": "token", "displayName": "Token"}
        method = {"authenticationMethod": "Token", "authenticationMethodInfo": info}
        return httpx.Response(200, json={"startDate": NOW, "status": {"code": code, "description": words}, **method})

    def redeem(self, request):
        nip, (code, _) = self.logins.pop(bearer(request))
        assert code == 200
        self.access[token := f"access-{next(self.serials)}-never-to-be-seen"] = nip
        tokens = {"accessToken": token, "refreshToken": f"refresh-{token}"}
        return httpx.Response(200, json={name: {"token": each, "validUntil": LATER} for name, each in tokens.items()})

    def open(self, request):
        declared, reference = json.loads(request.content), self.reference("SB")
        assert declared["formCode"] == {"systemCode": "FA (3)", "schemaVersion": "1-0E", "value": "FA"}
        assert declared["encryption"]["publicKeyId"] == digest(b"SymmetricKeyEncryption")
        self.sessions[reference] = Session(reference, self.access[bearer(request)], declared)
        uploads = [
            {"ordinalNumber": n, "method": "PUT", "url": f"{STORAGE}/parts/{reference}/{n}?sig={LINK_KEY}"}
            | {"headers": {"x-ms-blob-type": "BlockBlob"}}
            for n in (part["ordinalNumber"] for part in declared["batchFile"]["fileParts"])
        ]
        return httpx.Response(201, json={"referenceNumber": reference, "partUploadRequests": uploads})

    def upload(self, request, reference, ordinal):
        assert request.headers["x-ms-blob-type"] == "BlockBlob"
        self.sessions[reference].parts[int(ordinal)] = request.content
        return httpx.Response(201)

    def close(self, request, session):
        if session.code != 100:
            return refusal(21180, "Status sesji nie pozwala na wykonanie operacji.")
        if len(session.parts) < len(session.declared["batchFile"]["fileParts"]):
            return refusal(21205, "Pakiet nie może być pusty.")
        if self.batch_failure:
            session.code = self.batch_failure
        else:
            self.work_on(session, unpack(session))
        return httpx.Response(204)

    def work_on(self, session, files):
        assert len(files) <= 10_000
        self.received += files
        for ordinal, xml in enumerate(files, 1):
            answer = {"ordinalNumber": ordinal, "referenceNumber": self.reference("EE"), "invoicingDate": NOW}
            session.answers.append(answer | {"invoiceHash": digest(xml)} | self.judge(session, xml))
        session.code = 200 if any("ksefNumber" in answer for answer in session.answers) else 445

    def judge(self, session, xml):
        own = text_of(xml, "Fa/P_2")
        cited = text_of(xml, "Fa/DaneFaKorygowanej/NrKSeFFaKorygowanej")
        if text_of(xml, "Podmiot1/DaneIdentyfikacyjne/NIP") != session.nip:
            return {"status": {"code": 410, "description": "Nieprawidłowy zakres uprawnień"}}
        if code := self.verdicts.get(own) or (450 if cited and cited not in self.held else None):
            return {"status": {"code": code, "description": "Błąd weryfikacji", "details": ["Pole P_15"]}}
        if original := self.numbers.get(own):
            about = {"originalKsefNumber": original, "originalSessionReferenceNumber": self.held[original][1].reference}
            return {"status": {"code": 440, "description": "Duplikat faktury", "extensions": about}}
        number = ksef_number(next(self.serials), session.nip)
        self.numbers[own], self.held[number] = number, (xml, session)
        return {"status": {"code": 200, "description": "Sukces"}, "ksefNumber": number}

    def take_from_another_system(self, xml, *, is_hidden):
        session = Session(self.reference("SB"), "1234563218", is_hidden=is_hidden)
        self.sessions[session.reference] = session
        self.work_on(session, [xml])

    def status(self, request, session):
        code = session.code
        if code != 100 and self.busy_for:
            code, self.busy_for = 150, self.busy_for - 1
        body = {"status": {"code": code, "description": "Stan sesji"}, "dateCreated": NOW, "dateUpdated": NOW}
        return httpx.Response(200, json=body)

    def listing(self, request, session):
        def linked(answer):
            if "ksefNumber" not in answer or not self.has_receipts:
                return answer
            return answer | {"upoDownloadUrl": f"{STORAGE}/receipts/{answer['ksefNumber']}?sig={LINK_KEY}"}

        first = int(request.headers.get("x-continuation-token", 0))
        end = first + min(self.page_size, int(request.url.params["pageSize"]))
        more = {"continuationToken": str(end)} if end < len(session.answers) else {}
        return httpx.Response(200, json={"invoices": list(map(linked, session.answers[first:end])), **more})

    def receipt(self, request, number):
        return httpx.Response(200, content=self.receipt_of(number), headers={"Content-Type": "application/xml"})

    def receipt_of(self, number):
        xml, session = self.held[number]
        tag = ElementMaker(namespace=UPO, nsmap={None: UPO})
        receipt = tag.Potwierdzenie(
            tag.NazwaPodmiotuPrzyjmujacego("Ministerstwo Finansów"),
            tag.NumerReferencyjnySesji(session.reference),
            tag.Uwierzytelnienie(tag.IdKontekstu(tag.Nip(session.nip)), tag.NumerReferencyjnyTokenaKSeF(TOKEN[:36])),
            tag.NazwaStrukturyLogicznej("Schemat_FA(3)_v1-0E.xsd"),
            tag.KodFormularza("FA (3)"),
            tag.Dokument(
                tag.NipSprzedawcy(session.nip),
                tag.NumerKSeFDokumentu(number),
                tag.NumerFaktury(text_of(xml, "Fa/P_2")),
                tag.DataWystawieniaFaktury(text_of(xml, "Fa/P_1")),
                tag.DataPrzeslaniaDokumentu(NOW),
                tag.DataNadaniaNumeruKSeF(NOW),
                tag.SkrotDokumentu(digest(xml)),
                tag.TrybWysylki("Online"),
            ),
        )
        return etree.tostring(receipt, xml_declaration=True, encoding="utf-8")

    def invoice(self, request, number):
        return httpx.Response(200, content=self.held[number][0], headers={"Content-Type": "application/xml"})


def bearer(request):
    return request.headers.get("Authorization", "").removeprefix("Bearer ")


def unpack(session):
    whole, encryption = session.declared["batchFile"], session.declared["encryption"]
    key = decrypt_rsa("SymmetricKeyEncryption", encryption["encryptedSymmetricKey"])
    cipher = Cipher(algorithms.AES256(key), modes.CBC(b64decode(encryption["initializationVector"])))
    archive = b""
    for declared in whole["fileParts"]:
        part = session.parts[declared["ordinalNumber"]]
        assert (len(part), digest(part)) == (declared["fileSize"], declared["fileHash"])
        unpadder = padding.PKCS7(128).unpadder()
        archive += unpadder.update(cipher.decryptor().update(part)) + unpadder.finalize()
    assert (len(archive), digest(archive)) == (whole["fileSize"], whole["fileHash"])
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        return [files.read(name) for name in files.namelist()]

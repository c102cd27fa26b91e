"""Made-up bank statements in each format."""

from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.banks.statements import read_statement
from tests.readers.files import save

OURS = "PL61109010140000071219812874"
PAYER = "PL27114020040000300201355387"
VIRTUAL = "PL10105000997603123456789123"


def read(folder, content, *mappings, name="statement"):
    return read_statement(save(folder, content, name), mappings)


def mt940(*entries, opening="C260105PLN100,00", closing="C260105PLN100,00", name="ST260105"):
    return f":20:{name}\n:25:/{OURS}\n:28C:4/1\n:60F:{opening}\n{''.join(entries)}:62F:{closing}\n-\n"


def mt942(*entries, credits="1PLN12,50", currency="PLN"):
    return (
        f":20:DAY\n:25:{OURS}\n:28C:1/1\n:34F:{currency}0\n:13D:2601051200+0100\n{''.join(entries)}:90C:{credits}\n-\n"
    )


def entry(description="wplata", amount="C12,50", reference="", days="2601050105"):
    return f":61:{days}{amount}NTRFNONREF{reference and '//'}{reference}\n:86:{description}\n"


def mbank(title="FV/2026/01/7", number="180001234567890.000001"):
    return (
        f"911 TRANSAKCJA COLLECT; ID IPH: XX000000000042; Z RACH.: {PAYER[2:]}; OD: ŁUCJA ŻÓŁĆ  UL. ŚLĄSKA 1; "
        f"TYT.: {title}  ; TNR: {number}"
    )


def broken(text, width):
    return "\n".join(text[at : at + width] for at in range(0, len(text), width))


def camt(*entries, version="02", message="053", balances=()):
    root, part = ("BkToCstmrStmt", "Stmt") if message == "053" else ("BkToCstmrDbtCdtNtfctn", "Ntfctn")
    stated = "".join(
        f'<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp><Amt Ccy="PLN">{amount.lstrip("-")}</Amt>'
        f"<CdtDbtInd>{'DBIT' if '-' in amount else 'CRDT'}</CdtDbtInd></Bal>\n"
        for code, amount in zip(("OPBD", "CLBD"), balances, strict=False)
    )
    text = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{message}.001.'
        f'{version}"><{root}><{part}><Id>S1</Id><Acct><Id><IBAN>{OURS}</IBAN></Id></Acct>\n'
        f"{stated}{''.join(entries)}</{part}></{root}></Document>\n"
    )
    wrappers = {"<Sts>": "<Sts><Cd>", "</Sts>": "</Cd></Sts>", "<Nm>": "<Pty><Nm>", "</Nm>": "</Nm></Pty>"}
    for bare, wrapped in wrappers.items() if version == "08" else ():
        text = text.replace(bare, wrapped)
    return text


def ntry(amount, *details, mark="CRDT", status="BOOK", reversal="false", currency="PLN", day="<Dt>2026-01-05</Dt>"):
    return (
        f'<Ntry><Amt Ccy="{currency}">{amount}</Amt><CdtDbtInd>{mark}</CdtDbtInd><RvslInd>{reversal}</RvslInd>'
        f"<Sts>{status}</Sts><BookgDt>{day}</BookgDt><AcctSvcrRef>BANK000001</AcctSvcrRef>"
        f"<NtryDtls>{''.join(details)}</NtryDtls></Ntry>\n"
    )


def details(*title, amount=None, paid_to=OURS):
    given = f'<AmtDtls><TxAmt><Amt Ccy="PLN">{amount}</Amt></TxAmt></AmtDtls>' if amount else ""
    return (
        f"<TxDtls>{given}<RltdPties><Dbtr><Nm>Łucja Żółć</Nm></Dbtr><DbtrAcct><Id><IBAN>{PAYER}</IBAN></Id></DbtrAcct>"
        f"<Cdtr><Nm>Prąd</Nm></Cdtr><CdtrAcct><Id><IBAN>{paid_to}</IBAN></Id></CdtrAcct></RltdPties>"
        f"<RmtInf>{''.join(f'<Ustrd>{line}</Ustrd>' for line in title)}</RmtInf></TxDtls>\n"
    )


HEADER = "#Data księgowania;#Nadawca;#Rachunek;#Tytuł;#Kwota;#Saldo\n"
ROWS = (
    f"05.01.2026;Łucja Żółć;'{PAYER[2:]}';FV/2026/01/7;1 200,50;1 300,50\n06.01.2026;Bank;;#12 opłata;-0,50;1 300,00\n"
)
TABLE = f"Historia rachunku\n#Saldo początkowe;100,00\n\n{HEADER}{ROWS}\n;;;#Saldo końcowe;1 300,00\n"
COLUMNS = {
    "date_column": "Data księgowania",
    "payer_column": "Nadawca",
    "payer_account_column": "Rachunek",
    "title_column": "Tytuł",
    "amount_column": "Kwota",
    "balance_column": "Saldo",
    "account": OURS[2:],
}
BY_TITLES = BankMapping(**COLUMNS)

REPORT = (
    "01,20260105,2\n"
    f'02,20260105,12345,"{PAYER[2:]}","{VIRTUAL[2:]}","ŁUCJA ŻÓŁĆ|ŚLĄSKA 1",'
    '"OPŁATA ZA PRĄD, FAKTURA NUMER FV/20|26/01/7"\n'
    f'02,20260105,7,"{PAYER[2:]}","{VIRTUAL[2:]}","JAN","ODSETKI|GRUDZIEŃ"\n'
    "03,12352\n"
)
BY_NUMBERS = BankMapping(
    filter_column=1,
    filter_value="02",
    date_column=2,
    amount_column=3,
    payer_account_column=4,
    virtual_account_column=5,
    payer_column=6,
    title_column=7,
    unit="grosz",
)

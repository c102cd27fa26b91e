"""The made-up seller and customers. Their numbers pass the check digits and belong to nobody we know of."""

from itertools import count
from typing import NamedTuple

from stdnum.iban import calc_check_digits
from stdnum.pl import nip


def _nip(serial: int) -> str:
    """The first valid number from `serial` on, under the prefix 999."""
    return next(filter(nip.is_valid, map(str, count(int(f"999{serial:06}0")))))


def iban(account: str) -> str:
    return f"PL{calc_check_digits(f'PL00{account}')}{account}"


SELLER = {
    "name": "Przykładowa Energia Sp. z o.o.",
    "nip": _nip(100_000),
    "address": "ul. Prądowa 1, 00-950 Warszawa",
    "bank_account": iban("999000040000000012345678"),
}


BY_POST = ("K-002", "K-005", "K-008", "K-014", "K-017", "K-020")


class Customer(NamedTuple):
    customer: str
    name: str
    address: str
    nip: str = ""
    payment_days: int = 14
    kind: str = ""
    bank_account: str = ""

    @property
    def email(self) -> str:
        return "" if self.customer in BY_POST else f"{self.customer.lower()}@example.com"


CUSTOMERS = (
    Customer("K-001", "Anna Przykładowa", "ul. Bursztynowa 3/7, 80-001 Gdańsk"),
    Customer("K-002", "Jan Wzorcowy", "ul. Żeglarska 12, 87-100 Toruń"),
    Customer("K-003", "Łucja Próbna", "ul. Jeziorna 41, 10-001 Olsztyn"),
    Customer("K-004", "Piekarnia Pod Zmyślonym Kłosem s.c.", "ul. Młyńska 8, 62-800 Kalisz", _nip(200_010)),
    Customer("K-005", "Gmina Przykładowo", "Rynek 1, 09-400 Płock", _nip(200_020), 30, "jst"),
    Customer("K-006", "Odlewnia Wzorcowa S.A.", "ul. Hutnicza 20, 39-432 Gorzyce", _nip(200_030), 21),
    Customer("K-007", "Ładuj i Jedź Próbnie Sp. z o.o.", "ul. Szosowa 5, 39-432 Gorzyce", _nip(200_040)),
    Customer("K-008", "Ochotnicza Straż Pożarna w Przykładowie", "ul. Remizowa 2, 39-432 Gorzyce", _nip(200_050)),
    Customer("K-009", "Magazyn Energii Zmyślony Sp. z o.o.", "ul. Ogniwowa 9, 39-432 Gorzyce", _nip(200_060), 21),
    Customer("K-010", "Park Przemysłowy Fikcja Sp. z o.o.", "ul. Miedziana 77, 59-300 Lubin", _nip(200_070), 21),
    Customer("K-011", "Szklarnie Niebyłe Sp. j.", "ul. Ogrodowa 14, 39-432 Gorzyce", _nip(200_080)),
    Customer("K-012", "Zofia Testowa", "ul. Smocza 6/2, 30-001 Kraków"),
    Customer("K-013", "Michał Słoneczny", "ul. Widokowa 18, 45-001 Opole"),
    Customer("K-014", "Ewa Umowna", "ul. Lipowa 27, 20-001 Lublin"),
    Customer("K-015", "Grzegorz Zmyślony", "ul. Rogalowa 4, 60-001 Poznań"),
    Customer("K-016", "Małgorzata Giełdowa", "ul. Syrenia 10/31, 00-001 Warszawa"),
    Customer("K-017", "Paweł Niebyły", "ul. Tkacka 15/9, 90-001 Łódź", bank_account=iban("999000047777000000000017")),
    Customer("K-018", "Żaneta Pokazowa", "ul. Portowa 22, 70-001 Szczecin"),
    Customer("K-019", "Chłodnia Urojona Sp. z o.o.", "ul. Mroźna 6, 26-600 Radom", _nip(200_090), 21),
    Customer("K-020", "Szkoła Podstawowa w Przykładowie", "ul. Szkolna 2, 09-400 Płock", _nip(200_100)),
    Customer("K-021", "Tomasz Budujący", "ul. Nowa 1, 39-432 Gorzyce"),
)

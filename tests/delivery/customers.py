PASSWORD = "hasło-never-to-be-seen"
ODD_NAME = 'Ewa "Żak", <x@example.org> =?utf-8?q?=0ABcc:_x@example.org?='
CUSTOMERS = [
    ("K1", "Anna Łąka", "", "ul. Długa 1, 80-001 Gdańsk", "anna@example.com", "", ""),
    ("K2", ODD_NAME, "", "ul. Długa 2, 80-001 Gdańsk", "ewa@example.com", "", ""),
    ("K3", "Młyn sp. z o.o.", "5265877635", "ul. Długa 3, 80-001 Gdańsk", "mlyn@example.com", "", ""),
    ("K4", "Jan Pocztowy", "", "ul. Długa 4 80-001 Gdańsk", "", "", ""),
    ("K5", "=Zofia", "", "ul. Długa 5, 80-001 Gdańsk", "zofia@example.com", "ul. Nowa 9, 00-950 Warszawa", "post"),
    ("K6", "Nikt", "", "ul. Długa 6, 80-001 Gdańsk", "nikt@example.com", "", "none"),
]
ANNA, EWA, MILL, JAN, ZOFIA, NOBODY = (f"FV/2026/00000{n}" for n in range(1, 7))


def states(rows):
    return dict(rows.select("number", "state").rows())

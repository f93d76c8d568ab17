"""Writes a year of made-up payments to payments.csv, and their accounts to accounts.csv.

People pay their friends and a few big merchants all year. Ten accounts, which have no friends in
common, also pass money among themselves in the last three weeks.
"""

import csv
import random
from datetime import datetime, timedelta
from itertools import permutations

PEOPLE, CIRCLE, YEAR_END = 2000, 25, datetime(2026, 12, 31)
RING = [f"a{number}" for number in range(7, PEOPLE, 200)]
MERCHANTS = [f"shop{number}" for number in range(5)]
rng = random.Random(0)


def payment(payer, payee, kind, within_days):
    time = YEAR_END - timedelta(seconds=rng.randrange(within_days * 86_400))
    return payer, payee, time.isoformat() + "Z", kind


def payments():
    for number in range(PEOPLE):
        friends = [n for n in range(number - number % CIRCLE, PEOPLE)[:CIRCLE] if n != number]
        for _ in range(25):
            yield payment(f"a{number}", f"a{rng.choice(friends)}", "transfer", 365)
            yield payment(f"a{number}", rng.choice(MERCHANTS), "card", 365)
    for payer, payee in permutations(RING, 2):
        if rng.random() < 0.5:
            yield payment(payer, payee, "transfer", 21)


def accounts():
    for name in (f"a{number}" for number in range(PEOPLE)):
        is_online = name in RING or rng.random() < 0.05
        yield name, "person", "online" if is_online else rng.choice(["north", "south", "west"])
    for name in MERCHANTS:
        yield name, "merchant", "north"


for path, headings, rows in (
    ("payments.csv", ("from", "to", "time", "kind"), payments()),
    ("accounts.csv", ("account", "type", "branch"), accounts()),
):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([headings, *rows])

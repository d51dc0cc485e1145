"""The records of each set. They are listed by name, so that downloading more never changes the training set."""


def _records(database: str, names: str) -> tuple[str, ...]:
    return tuple(f"{database}/{name}" for name in names.split())


# The division of de Chazal, O'Dwyer and Reilly (2004). 201 and 202 are the same person.
DS1 = _records("mitdb", "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230")
DS2 = _records("mitdb", "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234")
PACED_TRAINING = _records("mitdb", "102 104 107")
PACED_TEST = _records("mitdb", "217")
MITDB = tuple(sorted(DS1 + DS2 + PACED_TRAINING + PACED_TEST))

# Every third record of the database's 78, from 802, is never trained on, so that it can serve as a test set.
_SVDB_NUMBERS = (*range(800, 813), *range(820, 830), *range(840, 895))
SVDB = tuple(f"svdb/{number}" for i, number in enumerate(_SVDB_NUMBERS) if i % 3 != 2)

NSTDB = tuple(f"nstdb/{base}e{snr}" for base in (118, 119) for snr in ("24", "18", "12", "06", "00", "_6"))
NOISE = _records("nstdb", "em ma bw")
VFDB = _records("vfdb", "418 419 420 421 422 423 424 425 426 427 428 429 430 602 605 607 609 610 611 612 614 615")

# Short recordings with one diagnosis each. ecg_train.data.catalogue names their records.
CHALLENGE, PTB_XL = "challenge-2017", "ptb-xl"
# Bedside alarms, whose records ecg_train.data.alarms names; and the prefix of simulated patients.
ALARMS, MADE = "challenge-2015", "simulated"

SETS = {
    "ds1": DS1,
    "ds2": DS2,
    "unpaced": tuple(sorted(DS1 + DS2)),
    "paced": PACED_TEST,
    "svdb": SVDB,
    "nstdb": NSTDB,
    "vfdb": VFDB,
}

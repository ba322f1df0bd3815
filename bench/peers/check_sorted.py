"""Prints the checksum that relational.py gives to the sorted Parquet files of a folder."""

import sys
from pathlib import Path

from measure import digest_rows
from relational import summarise_sorted

if __name__ == "__main__":
    print(digest_rows(summarise_sorted(Path(sys.argv[1]))))

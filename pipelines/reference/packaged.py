"""Where the data that ships with the product is: inside the wheel, or beside a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = PACKAGE if (PACKAGE / "raw_data").is_dir() else PACKAGE.parent

RAW_DATA = _ROOT / "raw_data"
SQL = _ROOT / "sql"

"""Where the data that ships with the product is: inside the wheel, or beside a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "raw_data").is_dir() else _PACKAGE.parent

RAW_DATA = _ROOT / "raw_data"
SQL = _ROOT / "sql"

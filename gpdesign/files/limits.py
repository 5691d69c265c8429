"""How much a file may hold. The largest problem of each kind fits; see docs/files.md."""

MAX_FILE_BYTES = 64 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 3_000_000
"""Values in a TOML or JSON file, and cells in a workbook or in a problem's CSV tables."""
RESULT_SCALE = 6
"""A result may be so many times as large, in bytes and values, so that any saved one opens."""
MAX_COLUMNS = 5_000
MAX_AREA = 3_000_000
"""One table's rows times its columns, blanks included."""
MAX_UNZIPPED_BYTES = 192 * 2**20
MAX_SHEETS = 200
MAX_FAULTS = 200

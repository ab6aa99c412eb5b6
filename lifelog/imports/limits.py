"""How big a file may be, beyond the limit on an upload itself in `lifelog.api.body_limit`."""

MIB = 2**20

WAITING_BYTES = 1024 * MIB  # of one patient's uploads that have not been read yet
UNPACKED_BYTES = 4096 * MIB  # an Apple Health export of many years is a few GiB of XML
WORKBOOK_UNPACKED_BYTES = 128 * MIB  # a sheet, unlike all else, is read into memory whole
WORKBOOK_CELLS = 5_000_000
WORKBOOK_MEMORY_BYTES = 768 * MIB  # of the process that reads one
WORKBOOK_TEXT_BYTES = 128 * MIB  # that it gives back: one stored text may stand in many cells
PACKING_RATIO = 200  # real exports reach about 40
PACKING_RATIO_FROM_BYTES = 16 * MIB
ARCHIVE_FILES = 20_000
ARCHIVE_DEPTH = 2
NESTING_DEPTH = 32  # of JSON and XML
ITEM_CHARS = 4 * MIB  # one line, JSON document or XML tag
COLUMNS = 1000
ROWS = 20_000_000

"""Tell a seismograph's record by its first bytes. ObsPy could, but is slow to import."""

from struct import unpack_from

_SEG2_MARKS = (b"\x55\x3a", b"\x3a\x55")  # in either order of bytes
_SEGY_SAMPLE_CODES = (1, 2, 3, 4, 5, 8)
_TRACE_HEADER, SEGY_HEADERS = 240, 3600  # bytes


def record_format(data: bytes) -> str | None:
    """SEG-2, SEG-Y or SU, if a file with this `data` is one, even if it is cut short."""
    if data.startswith(_SEG2_MARKS) and b"\0" in data[2:4]:
        return "SEG-2"
    if b"\0\0\0" not in data[:SEGY_HEADERS] or data.startswith(b"PK"):  # text, or a workbook
        return None
    for order in "><" if len(data) >= SEGY_HEADERS else "":
        interval, _, samples, _, code = unpack_from(f"{order}5H", data, 3216)
        if interval and samples and code in _SEGY_SAMPLE_CODES:
            return "SEG-Y"
    # SU has no mark, but its second trace repeats the first's count of samples and its interval.
    timing = data[114:118]
    for order in "><" if len(data) > _TRACE_HEADER else "":
        samples, interval = unpack_from(f"{order}2H", timing)
        if interval and samples > 1 and data.startswith(timing, _TRACE_HEADER + 4 * samples + 114):
            return "SU"
    return None

"""The formats, by their names for `--format`, and the choice between them."""

from extomo.support.errors import InputError
from extomo.support.words import quoted
from extomo.survey.picks.formats import fmst, geoeas, pyrefra, rayinvr, seisimager, sgt, tables
from extomo.survey.picks.formats.interface import File, Format

# The first that recognises a file reads it. Any text may be a table, so that comes last.
FORMATS = {
    "xlsx": tables.WORKBOOK,
    "sgt": sgt.FORMAT,
    "seisimager": seisimager.FORMAT,
    "geoeas": geoeas.FORMAT,
    "rayinvr": rayinvr.FORMAT,
    "pyrefra": pyrefra.FORMAT,
    "fmst": fmst.FORMAT,
    "table": tables.TEXT,
}
_NEEDLESS = {
    "columns": ("--column", "has fixed columns"),
    "phases": ("--phases", "has no phase codes"),
    "sheet": ("--sheet", "is not an .xlsx workbook"),
    "stations": ("--stations", "places its own stations"),
}


def choose_format(file: File) -> Format:
    """The format that was named, or else the file's own. An option that it ignores is refused."""
    name = file.options.format
    if name and name not in FORMATS:
        raise InputError(f"--format: no format {quoted(name)}; use {', '.join(FORMATS)}")
    chosen = FORMATS[name] if name else next(f for f in FORMATS.values() if f.recognises(file))
    for option, (flag, reason) in _NEEDLESS.items():
        if getattr(file.options, option) and option not in chosen.takes:
            raise InputError(f"{flag}: {file.path} ({chosen.title}) {reason}; leave the flag out")
    if chosen not in (tables.WORKBOOK, fmst.FORMAT):  # these count for themselves
        file.refuse_if_long()
    return chosen

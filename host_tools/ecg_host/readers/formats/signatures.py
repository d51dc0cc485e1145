"""Identifies a file's format by its first bytes, and names those that cannot be read."""

from ecg_edge import InputError

SUFFIXES = {
    ".hea", ".edf", ".bdf", ".rec", ".npy", ".csv", ".tsv", ".txt", ".log", ".bin", ".raw", ".dat",
    ".gz", ".zip", ".json", ".jsonl", ".ndjson", ".xlsx", ".mat", ".wav",
}  # fmt: skip
_IMAGE = "an image, and a picture of a trace holds no samples. Export the recording as CSV or EDF."
_EXPORT = "which cannot be read. Export the recording as CSV or EDF."
_REFUSED = {
    b"%PDF": (
        "a PDF, which is not read. Export the recording as CSV or EDF. For an Apple Watch, open the Health app, tap "
        "your picture and then Export All Health Data, and give the export.zip that it makes."
    ),
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"<svg"), _IMAGE),
    b"7z\xbc\xaf": "a 7z archive. Unpack it first.",
    b"BZh9": "a bzip2 archive. Unpack it first.",
    b"\xfd7zXZ": "an xz archive. Unpack it first.",
    b"Rar!": "a RAR archive. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls). Save it as .xlsx or CSV.",
    b"\x89HDF": f"an HDF5 file, {_EXPORT}",
    b"PAR1": f"a Parquet file, {_EXPORT}",
    b"SQLite format": f"an SQLite database, {_EXPORT}",
    **dict.fromkeys((b"ID3", b"OggS", b"fLaC"), "compressed sound. Save it as WAV."),
    **dict.fromkeys((b"<?xml", b"\xef\xbb\xbf<?xml", b"<\0?\0x\0", b"\xff\xfe<\0?\0"), f"an XML file, {_EXPORT}"),
    **dict.fromkeys((b"<!DOCTYPE", b"<!doctype", b"<html"), f"an HTML or XML file, {_EXPORT}"),
}
_BY_START = {
    b"\x93NUMPY": "npy",
    b"\x1f\x8b\x08": "gzip",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"MATLAB": "mat",
}


def _refusal(start: bytes) -> str | None:
    if start[4:8] == b"ftyp" or start[8:12] == b"WEBP" or (start[:2] == b"BM" and start[6:10] == bytes(4)):
        return _IMAGE
    if start[128:132] == b"DICM":
        return f"a DICOM file, {_EXPORT}"
    if start[257:262] == b"ustar":
        return "a tar archive. Unpack it first."
    return next((what for magic, what in _REFUSED.items() if start.startswith(magic)), None)


def file_format(start: bytes, suffix: str) -> str | None:
    """The name of a format that needs a whole file, or None for what can be streamed."""
    if what := _refusal(start):
        raise InputError(f"it is {what}")
    if start.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in start[:256]:
        return "edf"
    if start[8:12] == b"WAVE":
        return "wav"
    if suffix == ".mat" and 0 in start[:4]:  # version 4 has no signature
        return "mat"
    return next((name for magic, name in _BY_START.items() if start.startswith(magic)), None)

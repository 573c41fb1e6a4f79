"""Telling a file's format by its first bytes, and what to say of one that we do not read."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path

from sovgm.base import reading
from sovgm.base.errors import InputError, reason
from sovgm.recordings import arrays, text
from sovgm.recordings.sheet import Layout, Sheet

_SPREADSHEET = "a spreadsheet: export the sheet with Save As, CSV"
_ARCHIVE = "a compressed archive: unpack it first"
_AUDIO = "compressed audio: convert it to WAV, as with `ffmpeg -i FILE out.wav`"
_AS_CSV = "export the two signals as CSV or .npy"
_UNREAD = {
    (b"MATLAB 7.3",): "a MATLAB 7.3 file: save it again with save('data.mat', 'x', 'y', '-v7')",
    (b"\xd0\xcf\x11\xe0",): _SPREADSHEET,
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): _ARCHIVE,
    (b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04", b"\xff\xfb", b"FORM\x00"): _AUDIO,
    (b"\x89HDF",): f"an HDF5 file: {_AS_CSV}",
    (b"PAR1",): "a Parquet file: export it with pandas.read_parquet(FILE).to_csv('data.csv')",
    (b"TDSm",): f"a TDMS file: {_AS_CSV}",
    (b"\x80\x03", b"\x80\x04", b"\x80\x05"): f"a pickle, which could run code: {_AS_CSV}",
}
_UNREAD_SUFFIXES = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods", ".numbers"), _SPREADSHEET),
    **dict.fromkeys((".mp3", ".m4a", ".aac", ".ogg", ".flac"), _AUDIO),
    **dict.fromkeys((".json", ".xml", ".html", ".pdf"), f"not a table of text: {_AS_CSV}"),
}


def _binary_reader(path: Path, content: bytes) -> Callable[[Path, bytes], Sheet] | None:
    advice = next((advice for marks, advice in _UNREAD.items() if content.startswith(marks)), None)
    advice = advice or _UNREAD_SUFFIXES.get(path.suffix.lower())
    if not advice and content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if all(name.endswith(".npy") for name in archive.namelist()):
                return arrays.read_numpy
            advice = _SPREADSHEET if "[Content_Types].xml" in archive.namelist() else _ARCHIVE
    if advice:
        raise InputError(f"{path}: this is {advice}")
    if content.startswith(b"\x93NUMPY"):
        return arrays.read_numpy
    if content.startswith((b"RIFF", b"RIFX", b"RF64")):
        return arrays.read_wav
    if content.startswith(b"MATLAB 5") or (path.suffix.lower() == ".mat" and b"\0" in content[:20]):
        return arrays.read_matlab
    return None


def read(path: Path, layout: Layout, signals: int) -> Sheet:
    """The columns of a file that has to supply so many `signals`."""
    content = reading.read_bytes(path)
    try:
        if reader := _binary_reader(path, content):
            return reader(path, content)
    except InputError:
        raise
    except Exception as error:  # each library has its own kinds for a damaged file
        raise InputError(f"{path}: cannot be read ({reason(error)}); {_AS_CSV}") from None
    try:
        decoded = reading.decode(content, path)
    except InputError as error:
        raise InputError(f"{error}; {_AS_CSV}") from None
    return text.read(path, decoded, layout, signals)

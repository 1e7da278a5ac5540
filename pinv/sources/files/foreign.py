"""Formats that hold no one table. Each is named, with the way to load it."""

import os
import re

from ...errors import DensityError

_LOADERS = {
    "JSON": "json.load",
    "YAML": "yaml.safe_load",
    "VOTable": "astropy.table.Table.read",
    "HDF5": "h5py.File",
    "MATLAB": "scipy.io.loadmat",
    "MATLAB 7.3, which is HDF5": "h5py.File",
    "NetCDF": "xarray.open_dataset",
    "NumPy's .npz": "np.load",
    "Excel's old .xls, or another Office format": "pandas.read_excel",
    "OpenDocument": "pandas.read_excel",
    "Arrow's Feather": "pyarrow.feather.read_table",
}
_MARKS = {
    rb"MATLAB 7\.3 MAT-file": "MATLAB 7.3, which is HDF5",
    rb"MATLAB \d\.\d MAT-file": "MATLAB",
    rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n": "HDF5",  # it may follow a block of the user's
    rb"CDF[\x01\x02\x05]": "NetCDF",
    rb"PK\x03\x04.{26}[^\0/]{1,200}\.npy": "NumPy's .npz",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "OpenDocument",
    rb"\xd0\xcf\x11\xe0": "Excel's old .xls, or another Office format",
    rb"(?:<\?xml.{0,2000}?)?<VOTABLE": "VOTable",
    rb"ARROW1": "Arrow's Feather",
}
_ENDINGS = {".json": "JSON", ".yaml": "YAML", ".yml": "YAML", ".mat": "MATLAB"}
_HEAD = 1 << 16  # characters that are looked at
_JSON_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[-\d"\[{])')
_KEY = r"""(?:[^\s:,;]{1,80}(?: [^\s:,;]{1,80}){0,8}):"""
# A key, an item that is no row of numbers, a mark between documents, or the rest of a [list].
_YAML_LINE = re.compile(
    rf" *(?:{_KEY}(?: .*)?|-(?: (?![-+.\deE]+\s+[-+.\d]).*)?"
    r"|---.*|\.\.\.|%YAML.*|[\]}])| .*[,\]}]"
)
_YAML_NESTING = re.compile(rf" *(?:- |{_KEY} [\[{{])| +{_KEY}")


def _refusal(kind: str) -> DensityError:
    return DensityError(
        f"the file's format is {kind}, which pinv does not read. Load it with {_LOADERS[kind]}, "
        "and pass the arrays to pinv.from_points, from_histogram, from_weights or from_samples."
    )


def check_bytes(data: bytes) -> None:
    """Refuse a format by its first bytes."""
    for mark, kind in _MARKS.items():
        if re.match(mark, data, re.DOTALL):
            raise _refusal(kind)


def check_text(text: str) -> None:
    """Refuse JSON and YAML, whose lines could pass for rows."""
    if _JSON_START.match(text) and text[-_HEAD:].rstrip().endswith(("]", "}")):
        raise _refusal("JSON")
    lines = [line.rstrip() for line in text[:_HEAD].split("\n")]
    lines = lines[:-1] if len(text) > _HEAD else lines
    lines = [line for line in lines if line and not line.lstrip().startswith("#")]
    if all(map(_YAML_LINE.fullmatch, lines)) and any(map(_YAML_NESTING.match, lines)):
        raise _refusal("YAML")


def by_ending(name: str) -> DensityError | None:
    """What to say of a file in which no table was found, if its name tells its format."""
    kind = _ENDINGS.get(os.path.splitext(name)[1].lower())
    return _refusal(kind) if kind else None

"""The formats that can be read, and how their files are recognized."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError


class Format(NamedTuple):
    name: str
    #: Within `formats`.
    module: str
    #: Separated by spaces.
    suffixes: str
    #: Any of these bytes at its offset marks a file, whatever that is called.
    marks: tuple[tuple[int, bytes], ...] = ()
    #: The package to install, and the extra that has it, unless every install has it.
    package: str = ""
    extra: str = ""
    #: Whether it can say more than the pixels do.
    has_metadata: bool = True


def _starts(*starts: bytes) -> tuple[tuple[int, bytes], ...]:
    return tuple((0, start) for start in starts)


TIFF = Format(
    "TIFF",
    "tiff",
    ".tif .tiff .btf .tf2 .tf8 .lsm .stk .svs .ndpi .scn .bif .qptiff",
    _starts(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
)
ZARR = Format("OME-Zarr", "ome_zarr", ".zarr")
DICOM = Format(
    "DICOM", "medical.dicom", ".dcm .dicom .ima", ((128, b"DICM"),), "pydicom", "medical"
)
PICTURE = Format(
    "picture",
    "pillow",
    ".png .jpg .jpeg .jpe .jfif .gif .bmp .webp .jp2 .j2k .tga .avif .pbm .pgm .ppm .pnm .pcx",
    _starts(b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
    has_metadata=False,
)
#: The first whose mark a file has reads it. A DICOM file may start like a TIFF.
FORMATS = (
    DICOM,
    TIFF,
    PICTURE,
    ZARR,
    Format("NumPy", "npy", ".npy", _starts(b"\x93NUMPY"), has_metadata=False),
    Format("CZI", "microscopy.czi", ".czi", _starts(b"ZISRAWFILE")),
    Format("ND2", "microscopy.nd2", ".nd2", _starts(b"\xda\xce\xbe\x0a")),
    Format("LIF", "microscopy.lif", ".lif .lof"),
    Format("HDF5", "microscopy.hdf5", ".h5 .hdf5 .he5", _starts(b"\x89HDF"), "h5py", "hdf5"),
    Format(
        "MRC", "microscopy.mrc", ".mrc .mrcs .map .ccp4 .rec .st .mrc.gz .map.gz", ((208, b"MAP "),)
    ),
    Format("DigitalMicrograph", "microscopy.gatan", ".dm3 .dm4"),
    Format("NIfTI", "medical.nifti", ".nii .nii.gz", (), "nibabel", "medical"),
    Format("NRRD", "medical.nrrd", ".nrrd .nhdr", _starts(b"NRRD000")),
    Format(
        "FITS",
        "fits",
        ".fits .fit .fts .fits.gz .fit.gz .fits.fz",
        _starts(b"SIMPLE  ="),
        "astropy",
        "astro",
    ),
    Format("movie", "movie", ".mp4 .m4v .mov .avi .mkv .webm", ((8, b"AVI "),), "av", "movies"),
)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes.split()}
SUFFIXES = frozenset(_BY_SUFFIX)

#: The endings of image formats that are not read.
_FOREIGN = frozenset(
    [
        *(".zvi", ".oib", ".oif", ".oir", ".vsi", ".ims", ".dv", ".r3d", ".ics", ".ids", ".sld"),
        *(".sldy", ".obf", ".msr", ".ipl", ".pic", ".spe", ".sif", ".mrxs", ".vms", ".isyntax"),
        *(".flex", ".c01", ".dcimg", ".mha", ".mhd", ".img", ".emd", ".ser", ".hdf", ".n5", ".npz"),
        *(".ome", ".tif.gz", ".zarr.zip", ".ozx", ".heic", ".heif", ".jxl", ".jxr", ".exr", ".hdr"),
        *(".psd", ".raw", ".dng", ".cr2", ".cr3", ".nef", ".arw", ".xlef", ".wmv", ".mpg"),
    ]
)


def suffix_of(path: Path) -> str:
    """In lower case, and of two parts for such as ``.nii.gz``."""
    both = "".join(path.suffixes[-2:]).lower()
    return both if both in SUFFIXES or both in _FOREIGN else path.suffix.lower()


def stem_of(path: Path) -> str:
    is_plain_folder = suffix_of(path) not in SUFFIXES and path.is_dir()
    return path.name if is_plain_folder else path.name[: len(path.name) - len(suffix_of(path))]


def format_of(path: Path, start: bytes) -> Format:
    """By a file's first bytes, or else by its name."""
    marked = (f for f in FORMATS for at, mark in f.marks if start.startswith(mark, at))
    return next(marked, None) or format_named(path) or PICTURE


def format_named(path: Path) -> Format | None:
    return _BY_SUFFIX.get(suffix_of(path))


def is_image_file(path: Path) -> bool:
    """By its name, except that scanners give their DICOM files any."""
    if suffix_of(path) in SUFFIXES:
        return True
    with suppress(OSError):
        if path.is_file() and path.name != "DICOMDIR":
            with path.open("rb") as file:
                return format_of(path, file.read(256)) is DICOM
    return False


def unsupported(path: Path) -> InputError | None:
    """The error for an image in a format that is not read."""
    if (suffix := suffix_of(path)) not in _FOREIGN:
        return None
    cause = f"{suffix[1:].upper()} files are not supported"
    return InputError(cause, "convert them to OME-TIFF or OME-Zarr")


def uninstalled(kind: Format) -> InputError | None:
    """The error for a format whose reader is missing."""
    if not kind.package or find_spec(kind.package):
        return None
    cause = f"{kind.name} files need {kind.package}, of the extra {kind.extra!r}"
    return InputError(cause, f"run: pip install {kind.package}")

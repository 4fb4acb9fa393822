"""A file of each format that is empty, cut short or something else."""

import gzip
from pathlib import Path

import av
import h5py
import mrcfile
import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from reference import SHARED

import napari_edges as ne
from napari_edges.io.table import FORMATS, format_named

#: Noise, so that the pixels are most of any file.
PLANES = np.random.default_rng(0).integers(250, size=(6, 96, 112), dtype=np.uint8)


def picture(path):
    Image.fromarray(PLANES[0]).save(path)


def dicom(path):
    file = pydicom.Dataset()
    file.set_pixel_data(PLANES, "MONOCHROME2", 8)
    file.SOPClassUID = pydicom.uid.SecondaryCaptureImageStorage
    file.save_as(path, enforce_file_format=True)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["raw"] = PLANES


def movie(path):
    with av.open(path, "w") as file:
        stream = file.add_stream("mpeg4", 25, width=112, height=96)
        for plane in PLANES:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(plane, "gray")))
        file.mux(stream.encode())


def real(name):
    def copy(path):
        if not (source := SHARED / "instruments" / name).exists():
            pytest.skip("the real files are not beside this checkout")
        Path(path).write_bytes(source.read_bytes())

    return copy


#: By the endings that each writes.
WRITERS = {
    ".tif .btf": lambda path: tifffile.imwrite(path, PLANES, bigtiff=path.endswith("btf")),
    ".png .jpg .gif .bmp .webp .jp2 .tga .pgm .pcx": picture,
    ".npy": lambda path: np.save(path, PLANES),
    ".dcm": dicom,
    ".h5": hdf5,
    ".mrc": lambda path: mrcfile.write(path, PLANES),
    ".mrc.gz": lambda path: mrcfile.new(path, PLANES, "gzip").close(),
    ".nii .nii.gz": lambda path: nibabel.save(nibabel.Nifti1Image(PLANES, np.eye(4)), path),
    ".nrrd": lambda path: nrrd.write(path, PLANES),
    ".fits .fits.gz": lambda path: fits.writeto(path, PLANES),
    ".mp4 .mov .avi .mkv": movie,
    ".czi": real("xyz__multiple_images.czi"),
    ".nd2": real("cluster.nd2"),
    ".lif": real("xz-example.lif"),
    ".dm3": real("test_STEM_image.dm3"),
}
ENDINGS = {ending: write for endings, write in WRITERS.items() for ending in endings.split()}


@pytest.fixture(autouse=True, params=["in memory", "lazy"])
def _in_a_folder(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if request.param == "lazy":
        monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", 0)


def pixels_of(name):
    return np.asarray(ne.io.read(name).data)


def test_every_format_is_tried():
    assert {format_named(Path(f"a{ending}")) for ending in [*ENDINGS, ".zarr"]} == set(FORMATS)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_damaged_file_is_refused_by_its_name_and_nothing_else_is_said(ending, caplog, capfd):
    ENDINGS[ending](f"whole{ending}")
    assert pixels_of(f"whole{ending}").any()
    whole, garbage = Path(f"whole{ending}").read_bytes(), PLANES.tobytes()
    for kind, content in {
        "empty": b"",
        "text": b"no image",
        "garbage": garbage,
        "packed-garbage": gzip.compress(garbage, mtime=0),
        "mark": whole[:12],
        "header": whole[:300],
        "half": whole[: len(whole) // 2],
    }.items():
        Path(name := kind + ending).write_bytes(content)
        with pytest.raises(ne.InputError, match=f"^cannot read {name}: (?!cannot read)"):
            pixels_of(name)
    assert (caplog.text, capfd.readouterr()) == ("", ("", ""))


@pytest.mark.parametrize("part", ["metadata", "pixels"])
@pytest.mark.parametrize("length", [0, 40])
def test_a_store_with_a_damaged_part_is_refused_by_its_name(part, length):
    ne.io.write("a.zarr", PLANES[0])
    files = [each for each in Path("a.zarr").rglob("*") if each.is_file()]
    for file in files:
        if file.name.isdecimal() == (part == "pixels"):
            file.write_bytes(file.read_bytes()[:length])
    with pytest.raises(ne.InputError, match=r"^cannot read a\.zarr: ."):
        pixels_of("a.zarr")

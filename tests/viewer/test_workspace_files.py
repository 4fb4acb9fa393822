"""A workspace's own file, and the files of its images."""

import json
import shutil
import zipfile

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from npe2 import PluginManager
from numpy.testing import assert_array_equal
from workspaces import DISKS, NAME, assert_same_layers, opened, reopened

import napari_edges as ne
from napari_edges.io import stored
from napari_edges.viewer.files.load import read_layers
from napari_edges.viewer.graph.provenance import LINKS
from napari_edges.viewer.internals import set_source
from napari_edges.viewer.workspace.archive import Archive

#: It does not compress, so the size of a workspace tells whether it is stored.
NOISE = np.random.default_rng(0).integers(256, size=(2, 200, 200), dtype=np.uint8)


def add(viewer, path, series=None):
    return [each.add_to(viewer) for each in read_layers(path, series).layers]


def is_stored(folder):
    return (folder / NAME).stat().st_size > NOISE[0].size


@pytest.fixture
def plugins():
    """napari's own reader is a plugin, which a viewer with no window does not look for."""
    PluginManager.instance().discover()


@pytest.fixture
def project(viewer, tmp_path):
    """A folder with a workspace of an image and its result."""
    (tmp_path / "project" / "raw").mkdir(parents=True)
    tifffile.imwrite(tmp_path / "project" / "raw" / "a.tif", NOISE[0])
    (image,) = add(viewer, tmp_path / "project" / "raw" / "a.tif")
    ne.apply(viewer, image, "threshold", level=250)
    ne.save_workspace(viewer, tmp_path / "project" / NAME)
    return tmp_path / "project"


def test_a_project_can_be_moved_and_saved_again(project, tmp_path):
    with zipfile.ZipFile(project / NAME) as file:
        assert str(tmp_path) not in file.read("workspace.json").decode()
    moved = project.rename(tmp_path / "moved")
    again = reopened(opened(moved / NAME), moved)
    assert_array_equal(again.layers[0].data, NOISE[0])
    assert not is_stored(moved)
    with pytest.raises(ne.InputError, match=r"cannot replace a\.tif"):
        ne.save(again.layers[1], moved / "raw" / "a.tif")


@pytest.mark.parametrize(("now", "given"), [("b/raw/a.tif", "b"), ("b/c.tif", "b/c.tif")])
def test_a_moved_image_is_asked_for(viewer, project, tmp_path, now, given):
    (tmp_path / now).parent.mkdir(parents=True)
    (project / "raw" / "a.tif").rename(tmp_path / now)
    with pytest.raises(ne.InputError, match=r"a\.tif is no longer in .*raw; pass look_in"):
        ne.open_workspace(viewer, project / NAME)
    tifffile.imwrite(tmp_path / "other.tif", NOISE[1])
    with pytest.raises(ne.InputError, match="no file that was given has its pixels"):
        ne.open_workspace(
            viewer, project / NAME, look_in=tmp_path / "other.tif", accept_changed=True
        )
    assert len(viewer.layers) == 2
    again = reopened(opened(project / NAME, look_in=[tmp_path / given]), project)
    assert_array_equal(again.layers[0].data, NOISE[0])
    assert not is_stored(project)


def test_results_and_corrections_open_without_an_image_that_is_gone(viewer, project):
    image, mask = viewer.layers
    mask.paint((9, 9), 1)
    ne.apply(viewer, ne.apply(viewer, mask, "smooth"), "threshold", level=0.5)
    ne.apply(viewer, viewer.add_image(DISKS, name="stored"), "threshold", level=9)
    ne.save_workspace(viewer, project / NAME)
    shutil.rmtree(project / "raw")
    with pytest.warns(UserWarning, match="Left out .*: 'a'|Plain layers now") as caught:
        again = opened(project / NAME, skip_missing=True)
    assert len(caught) == 2
    assert_same_layers(again.layers, [each for each in viewer.layers if each is not image])
    assert [each in LINKS for each in again.layers] == [False] * 4 + [True]
    reopened(again, project)


@pytest.mark.parametrize("name", ["a.zarr/day.edges-workspace", "a.edges-workspace"])
def test_saving_writes_into_no_input(viewer, tmp_path, name):
    zarr.create_array(tmp_path / "a.zarr", data=DISKS)
    add(viewer, tmp_path / "a.zarr")
    tifffile.imwrite(odd := tmp_path / "a.edges-workspace", DISKS)
    set_source(viewer.add_image(DISKS), str(odd), None)
    with pytest.raises(ne.InputError, match="comes from it"):
        ne.save_workspace(viewer, tmp_path / name)
    assert (list(tmp_path.rglob("*workspace")), tifffile.imread(odd).shape) == ([odd], DISKS.shape)


def test_a_changed_file_is_taken_only_on_request(viewer, project):
    tifffile.imwrite(project / "raw" / "a.tif", NOISE[1])
    with pytest.raises(ne.InputError, match=r"a\.tif has changed .* accept_changed=True"):
        opened(project / NAME)
    with pytest.warns(UserWarning, match="Changed since .*: 'a'|Out of date"):
        _, result = opened(project / NAME, accept_changed=True).layers
    assert result.metadata["napari_edges"]["out_of_date"]
    assert_array_equal(result.data, NOISE[0] > 250)
    assert_array_equal(ne.update(result).data, NOISE[1] > 250)
    tifffile.imwrite(project / "raw" / "a.tif", DISKS)
    with pytest.raises(ne.InputError, match="another shape or type"):
        opened(project / NAME, accept_changed=True)
    (project / "raw" / "a.tif").write_bytes(b"")
    with pytest.raises(ne.InputError, match=r"unreadable: .*it is empty"):
        opened(project / NAME)


@pytest.mark.parametrize("change", ["pixel", "file", "deleted"])
def test_an_image_that_is_not_as_in_its_file_is_stored(viewer, project, change):
    if change == "pixel":
        viewer.layers[0].data[7, 7] ^= 1
    elif change == "file":
        tifffile.imwrite(project / "raw" / "a.tif", NOISE[1])
    else:
        shutil.rmtree(project / "raw")
    reopened(viewer, project)
    assert is_stored(project)


@pytest.mark.parametrize("reader", ["ours", "napari"])
@pytest.mark.usefixtures("plugins")
def test_channels_are_referred_to_and_a_recipe_still_picks_them(viewer, tmp_path, reader):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif", ome=True) as file:
        for series in (NOISE, NOISE[:, ::-1]):
            file.write(series, metadata={"axes": "CYX", "Channel": {"Name": ["GFP", "DAPI"]}})
    if reader == "ours":
        add(viewer, path, series=1)
    else:
        viewer.open(path, plugin="napari", channel_axis=0)
    result = ne.apply(viewer, viewer.layers[1], "threshold", level=250)
    again = reopened(viewer, tmp_path)
    assert not is_stored(tmp_path)
    assert again.layers[0].source == viewer.layers[0].source
    for name, layer in [("a", result), ("b", again.layers[-1])]:
        ne.Pipeline.from_layer(layer).save(tmp_path / f"{name}.edges.json")
    (text,) = {path.read_text("utf-8") for path in tmp_path.glob("*.edges.json")}
    assert '"channel_name": "DAPI"' in text


@pytest.mark.usefixtures("plugins")
def test_planes_that_were_opened_as_a_stack_are_referred_to(viewer, tmp_path):
    for number, plane in enumerate(NOISE):
        tifffile.imwrite(tmp_path / f"z{number}.tif", plane)
    viewer.open(sorted(tmp_path.iterdir()), stack=True, plugin="napari")
    reopened(viewer, tmp_path)
    assert not is_stored(tmp_path)


@pytest.mark.parametrize("how", ["ours", "dask", "zarr", "another plugin's"])
def test_a_large_lazy_image_is_referred_to_until_it_is_changed(viewer, tmp_path, monkeypatch, how):
    monkeypatch.setattr(stored, "LAZY_BYTES", 1000)
    path, pixels = tmp_path / "a.zarr", np.tile(NOISE[0], (2, 2))
    zarr.create_array(path, data=pixels, chunks=(200, 400))
    if how == "ours":
        add(viewer, path)
    elif how == "zarr":
        viewer.add_image(zarr.open(path, mode="r"))
    else:
        data = da.from_zarr(path)
        viewer.add_image(data if how == "dask" else data.map_blocks(np.copy))
    reopened(viewer, tmp_path)
    assert not is_stored(tmp_path)
    viewer.layers[0].data = changed = da.asarray(viewer.layers[0].data).copy()
    changed[0, -1] = pixels[0, -1] ^ 1  # No patch lies in this corner.
    reopened(viewer, tmp_path)
    assert is_stored(tmp_path)


def test_a_large_image_that_was_in_memory_is_again(viewer, project, monkeypatch):
    monkeypatch.setattr(stored, "LAZY_BYTES", 1000)
    assert isinstance(reopened(viewer, project).layers[0].data, np.ndarray)
    assert not is_stored(project)


def test_a_lazy_image_with_a_damaged_chunk_is_named_and_can_be_skipped(viewer, tmp_path):
    zarr.create_array(path := tmp_path / "a.zarr", data=NOISE[0], chunks=(100, 200))
    ne.apply(viewer, viewer.add_image(zarr.open(path, mode="r")), "threshold", level=9)
    viewer.add_points(name="notes")
    ne.save_workspace(viewer, tmp_path / NAME)
    (path / "c" / "1" / "0").write_bytes(b"cut")
    with pytest.raises(ne.InputError, match=r"a\.zarr is unreadable"):
        opened(tmp_path / NAME)
    with pytest.warns(UserWarning, match="Left out .*'Image', 'threshold: Image"):
        assert [x.name for x in opened(tmp_path / NAME, skip_missing=True).layers] == ["notes"]


def test_a_failed_save_leaves_the_last_workspace(viewer, project, monkeypatch):
    def fail(*_):
        raise OSError("the disk is full")

    before = (project / NAME).read_bytes()
    monkeypatch.setattr(Archive, "write_document", fail)
    with pytest.raises(OSError, match="disk is full"):
        ne.save_workspace(viewer, project / NAME)
    assert (project / NAME).read_bytes() == before
    assert sorted(each.name for each in project.iterdir()) == [NAME, "raw"]


def rewritten(change):
    """`change` is given the document and the other members."""

    def rewrite(path):
        with zipfile.ZipFile(path) as file:
            members = {name: file.read(name) for name in file.namelist()}
        document = json.loads(members.pop("workspace.json"))
        change(document, members)
        with zipfile.ZipFile(path, "w") as file:
            for name, content in {**members, "workspace.json": json.dumps(document)}.items():
                file.writestr(name, content)

    return rewrite


def with_a_flipped_bit(path):
    content = bytearray(path.read_bytes())
    content[500] ^= 4
    path.write_bytes(content)


def with_pickles(_, members):
    for name, content in members.items():
        members[name] = content.replace(b"'|u1'", b"'|O' ")


def step_in(document):
    return document["layers"][1]["link"]["step"]


DAMAGE = {
    "it is empty": lambda path: path.write_bytes(b""),
    "it is no workspace": lambda path: path.write_text("{}"),
    "holds no workspace.json": lambda path: zipfile.ZipFile(path, "w").close(),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-99]),
    "bytes have changed": with_a_flipped_bit,
    "lacks a part.*arrays/0": rewritten(lambda _, members: members.clear()),
    "allow_pickle=False": rewritten(with_pickles),
    "format 2.*install a newer": rewritten(lambda own, _: own.update(format=2)),
    "'Popen', which is unknown": rewritten(lambda own, _: step_in(own).update({"$": "Popen"})),
    "operator.*'teleport'": rewritten(
        lambda own, _: step_in(own)["operator"].update(name="teleport")
    ),
    "is no layer": rewritten(lambda own, _: own["layers"][1]["ties"].update(companion=5)),
    "lacks a part.*camera": rewritten(lambda own, _: own["view"].pop("camera")),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_workspace_is_refused_and_changes_nothing(viewer, project, cause):
    def state():
        selected = set(viewer.layers.selection)
        return list(viewer.layers), selected, viewer.dims.point, viewer.scene.camera.model_dump()

    DAMAGE[cause](project / NAME)
    before = state()
    with pytest.raises(ne.InputError, match=f"cannot open {NAME}: .*{cause}"):
        ne.open_workspace(viewer, project / NAME)
    assert state() == before

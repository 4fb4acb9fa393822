import pytest

from napari_edges.core.axes import Axis, ImageMeta, Overrides


def described(labels, shape=None, sizes=None):
    shape, sizes = shape or (8,) * len(labels), sizes or (1,) * len(labels)
    axes = zip(labels, shape, sizes, strict=True)
    return ImageMeta(tuple(Axis.named(label, n, scale=size) for label, n, size in axes))


def choose_layout(shape, labels, sizes, **overrides):
    meta = described(labels, shape, sizes).resolved(Overrides(**overrides))
    return meta.layout(), meta.notice


def filtered(labels, shape=None, sizes=None, **overrides):
    return choose_layout(shape, labels, sizes, **overrides)[0].axes


@pytest.mark.parametrize(
    ("labels", "axes"),
    [
        (["-2", "-1"], (0, 1)),
        (["-3", "-2", "-1"], (1, 2)),
        ("tyx", (1, 2)),
        ("yxt", (0, 1)),
        ("tx", (1,)),
        ("zx", (0, 1)),
        ("ZYX", (0, 1, 2)),
        ("xyz", (0, 1, 2)),
        ("TZCYX", (1, 3, 4)),
        (["y", "x", "angle"], (0, 1)),
        (["row", "column", "Channel"], (0, 1)),
        (["Z (µm)", "time_point", "", ""], (0, 2, 3)),
    ],
)
def test_labels_decide_which_axes_are_filtered(labels, axes):
    assert filtered(labels) == axes


def test_a_single_plane_is_no_volume():
    assert filtered("zyx", shape=(1, 8, 8)) == (1, 2)


def test_the_channel_axis_is_not_spatial():
    assert filtered(["a", "b", "d"], channel_axis=-1) == (0, 1)


@pytest.mark.parametrize("sizes", [(6, 1, 1), (6 * 0.1, 0.1, 0.1), (0.01, 1, 1)])
def test_voxels_up_to_six_times_as_deep_as_wide_make_a_volume(sizes):
    layout, notice = choose_layout((8, 8, 8), "zyx", sizes)
    assert (layout.axes, layout.spacing, notice) == ((0, 1, 2), sizes, "")


def test_deeper_voxels_are_taken_plane_by_plane_with_a_notice():
    layout, notice = choose_layout((8, 8, 8), "yxz", (0.5, 0.6, 3.1))
    assert (layout.axes, layout.spacing) == ((0, 1), (0.5, 0.6))
    assert "6.2 times as deep" in notice


def test_given_spacing_decides_the_depth():
    assert filtered("zyx", spacing=(10, 1, 1)) == (1, 2)
    assert filtered("zyx", sizes=(10, 1, 1), spacing=1) == (0, 1, 2)


def test_given_axes_win_and_keep_their_own_sizes():
    layout, notice = choose_layout((8, 8, 8), "zyx", (35, 1, 2), axes=(-1, 0, 1))
    assert (layout.axes, layout.spacing, notice) == ((0, 1, 2), (35, 1, 2), "")


def test_an_image_without_space_is_refused():
    with pytest.raises(ValueError, match=r"none of the axes .* is spatial"):
        filtered("tc")


@pytest.mark.parametrize(
    ("labels", "depth"), [("yx", None), ("tyx", None), ("zcyx", 0), ("abde", 1), ("atyx", 0)]
)
def test_time_and_channels_are_never_offered_as_depth(labels, depth):
    assert described(labels).likely_depth(range(len(labels))) == depth

"""The pass over several scales, against the published impulse responses."""

import numpy as np
import pytest
from reference import MODES, assert_close, noise, pairs, recursive_derivative

import napari_edges as ne
from napari_edges.engine.scales.space import ScaleSpace
from napari_edges.engine.source import Source

pytestmark = pytest.mark.usefixtures("small_slabs")

KERNELS = [ne.Deriche(0.7), ne.ShenCastan(2), ne.Deriche(11)]


def jets(image, kernels, mode="nearest", order=2, axes=None, spacing=None, channel_axis=None):
    """With the axes (frame, scale, channel, component, *frame), all held before any is read."""
    source = Source.of(image, axes, spacing, channel_axis)
    space, layout = ScaleSpace(source, kernels, mode, order), source.layout
    counts = len(kernels), layout.channels, space.components
    result = np.empty((*counts, layout.frames, *layout.frame_shape), source.dtype)

    def visit(slab):
        held = slab.buffer(*counts)
        for jet, channels in zip(slab, held, strict=True):
            for channel, own in enumerate(channels):
                jet.store(channel, own.ravel(), slab.size)
        result[:, :, :, *slab.cut] = held

    space.run(visit)
    return np.moveaxis(result, 3, 0)


def alongs(ndim):
    return [(), *((axis,) for axis in range(ndim)), *pairs(ndim)]


@pytest.mark.parametrize(
    ("shape", "spacing", "mode"),
    [*(((45, 21), (1.7, 1), mode) for mode in MODES), ((25, 7, 11), (2, 1, 1.3), "mirror")],
)
def test_every_component_at_every_scale(shape, spacing, mode):
    image = noise(2, *shape) + 100
    found = jets(image, KERNELS, mode, spacing=spacing, channel_axis=0)[0]
    for kernel, channels in zip(KERNELS, found, strict=True):
        for channel, components in zip(image, channels, strict=True):
            for along, component in zip(alongs(len(shape)), components, strict=True):
                expected = recursive_derivative(channel, kernel, along, mode, spacing)
                assert_close(component, expected, 1e-8)


@pytest.mark.parametrize(("order", "count"), [(0, 1), (1, 3)])
def test_lower_orders_on_frames_that_share_a_slab(order, count):
    movie = noise(5, 7, 9) + 50 * np.arange(5)[:, None, None]
    for frame, found in zip(movie, jets(movie, KERNELS[:1], order=order, axes=(1, 2)), strict=True):
        expected = [recursive_derivative(frame, KERNELS[0], along) for along in alongs(2)[:count]]
        assert_close(found[0, 0], np.array(expected), 1e-9)


def test_finite_kernels_and_holes_are_as_in_the_separate_calls():
    image, kernels = noise(70, 21), [ne.Deriche(1), ne.Gaussian(0.6), ne.Gaussian(1.2)]
    image[60, 5] = np.nan
    known = np.isfinite(image)
    for kernel, found in zip(kernels, jets(image, kernels)[0, :, 0], strict=True):
        expected = [
            ne.smooth(image, kernel),
            *ne.gradient(image, kernel),
            *ne.hessian(image, kernel),
        ]
        assert_close(found[:, known], np.array(expected)[:, known], 1e-9)


def test_threads_change_nothing():
    with ne.max_threads(1):
        alone = jets(noise(90, 40), KERNELS)
    with ne.max_threads(3):
        assert np.array_equal(jets(noise(90, 40), KERNELS), alone)

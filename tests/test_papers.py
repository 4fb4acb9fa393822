"""The papers' claims that hold, measured as in examples/papers and reported in docs/papers.md."""

import color_edges
import lagrange_masks
import numpy as np
import pytest
import shen_castan
import shock_filters
import which_operator
from laboratory import impulse, noise_gain
from scipy import ndimage

import napari_edges as ne


def by_radius(measure, family):
    return np.array([measure(lagrange_masks.FAMILIES[family](p)) for p in lagrange_masks.RADII])


@pytest.mark.parametrize("family", lagrange_masks.FAMILIES)
def test_wider_masks_are_more_precise_and_noisier(family):
    errors = by_radius(lagrange_masks.gradient_error, family)
    assert (errors[1:] < errors[:-1] / 3).all()
    assert (np.diff(by_radius(noise_gain, family)) > 0).all()


@pytest.mark.parametrize("gain", [noise_gain, lagrange_masks.laplacian_noise_gain])
def test_averaging_lowers_noise_at_every_radius(gain):
    assert (by_radius(gain, "averaged") < 0.75 * by_radius(gain, "axial")).all()


@pytest.mark.parametrize(
    ("measure", "helps"),
    [
        (lagrange_masks.angle_error, [True, False, False, False]),
        (lagrange_masks.laplacian_spread, [True, False, False, False]),
        (lagrange_masks.rotation_error, [True, True, False, False]),
    ],
)
def test_averaging_helps_isotropy_at_small_radii_and_the_isotropic_weight_at_all(measure, helps):
    axial, averaged, isotropic = (by_radius(measure, name) for name in lagrange_masks.FAMILIES)
    assert (averaged < axial).tolist() == helps
    assert (isotropic < np.minimum(axial, averaged)).all()


@pytest.mark.parametrize("alpha", [2, 1, 0.5])
def test_the_labs_recursions_give_our_gradient_but_for_their_gain(alpha):
    pole = np.exp(-alpha)
    theirs = shen_castan.lab_gradient(impulse(), pole)
    ours = ne.gradient(impulse(), ne.ShenCastan(alpha=alpha))[1]
    np.testing.assert_allclose(theirs, ours * 2 * pole * (1 + pole) / (1 - pole), atol=1e-12)


def test_a_smaller_alpha_gives_less_noise_and_wider_bands_that_thinning_makes_lines():
    alphas = shen_castan.ALPHAS[1:]
    thick, thin, merit = np.transpose([shen_castan.scores(alpha) for alpha in alphas])
    assert (np.diff([noise_gain(ne.ShenCastan(alpha=alpha)) for alpha in alphas]) < 0).all()
    assert (thick[1:] > 1.5 * thick[:-1]).all()
    np.testing.assert_allclose(thin, 1, atol=0.25)
    assert merit.min() > 0.9


@pytest.mark.parametrize("alpha", shen_castan.ALPHAS[1:])
def test_the_labs_thinning_is_ours_but_for_its_weights(alpha):
    ours, inner = shen_castan.stages(alpha)[2], np.s_[1:-1, 1:-1]
    # At α = 0.5, two norms agree to four digits, and ours takes that for a tie.
    assert (shen_castan.lab_thinning(alpha, np.multiply) != ours)[inner].sum() <= (alpha == 0.5)
    _, merit, shared = shen_castan.lab_scores(alpha)
    assert merit == pytest.approx(shen_castan.scores(alpha)[2], abs=0.02)
    assert 98 < shared < 99.5


def test_cumanis_masks_are_those_of_a_least_squares_surface():
    patch = np.random.default_rng(0).random((3, 3))
    y, x = np.mgrid[-1:2, -1:2].reshape(2, -1)
    terms = np.transpose([y, x, y * y / 2, y * x, x * x / 2, np.ones(9)])
    fitted = np.linalg.lstsq(terms, patch.ravel())[0]
    masks = color_edges.SurfaceFit()
    found = np.r_[ne.gradient(patch, masks), ne.hessian(patch, masks)][:, 1, 1]
    np.testing.assert_allclose(found, fitted[:5])
    normal = fitted[:2] / np.hypot(*fitted[:2])
    across = normal @ fitted[[[2, 3], [3, 4]]] @ normal
    assert ne.second_directional_derivative(patch, masks)[1, 1] == pytest.approx(across)


def test_contours_are_measured_on_a_ring_and_a_dash():
    edges = np.zeros((20, 20), bool)
    edges[2:9, 2:9] = np.abs(np.mgrid[-3:4, -3:4]).sum(axis=0) == 3
    edges[15, 4:12] = True
    assert color_edges.length_and_ends(edges) == (10, 10)


def test_only_color_edges_close_around_an_equally_bright_disk():
    gray, colored = color_edges.disk_outlines()
    assert color_edges.rim_found(gray) == 0
    filled = ndimage.binary_fill_holes(colored)
    assert (filled != color_edges.DISK).sum() < 0.02 * color_edges.DISK.sum()


@pytest.mark.parametrize("name", color_edges.INPUTS)
def test_the_product_of_derivatives_dies_out_sooner_than_the_second_derivative(name):
    second, product = color_edges.responses(color_edges.INPUTS[name])
    assert color_edges.reach(product) < color_edges.reach(second)


def test_deriche_at_alpha_one_half_finds_about_the_edges_of_a_gaussian_at_sigma_three():
    assert color_edges.agreement(color_edges.data.astronaut()) > 0.8


@pytest.mark.parametrize("measure", [shock_filters.edge_gradient, shock_filters.contrast])
def test_both_shock_filters_sharpen_and_rudins_leads_until_the_gap_closes(measure):
    rudin, morphological = (
        shock_filters.history(measure, method, (0, 2.5, 5, 20)) for method in shock_filters.METHODS
    )
    assert (np.diff([rudin, morphological]) > 0).all()
    lead = rudin - morphological
    assert (lead[1:] > 0).all()
    assert lead[3] < lead[2] / 10


@pytest.mark.parametrize("noise", shock_filters.NOISY)
def test_the_morphological_filter_loses_less_to_noise_and_diffusion_gains(noise):
    noisy = shock_filters.NOISY[noise]
    sharpened = [shock_filters.evolved(noisy, method, 5) for method in shock_filters.METHODS]
    ranking = [*sharpened, noisy, shock_filters.denoised(noisy)]
    assert (np.diff([shock_filters.signal_to_noise(image) for image in ranking]) > 1).all()


@pytest.mark.parametrize("method", shock_filters.METHODS)
def test_shock_filters_have_come_to_rest_in_range_at_time_500(method):
    start = shock_filters.BLURRED
    end, later = (shock_filters.evolved(start, method, time) for time in (500, 500.5))
    assert start.min() <= end.min() < end.max() <= start.max()
    np.testing.assert_allclose(later, end, atol=1e-12)
    assert shock_filters.edge_gradient(end) > 0.95


def test_heavy_noise_needs_a_smoothing_kernel():
    assert which_operator.score("sobel", blur=0, noise=0.3) < 0.2
    assert which_operator.score(ne.Deriche(3), blur=0, noise=0.3) > 0.85


def test_a_membrane_has_two_edges_and_one_ridge():
    _, edges, (center,) = which_operator.membrane()
    assert ndimage.label(~edges)[1] == 3
    assert center.closed

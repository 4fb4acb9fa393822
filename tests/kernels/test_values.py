"""Kernels as values: equality, names and refusals."""

import dataclasses
import pickle

import numpy as np
import pytest
from reference import SECOND_ORDER, noise

import napari_edges as ne


@pytest.mark.parametrize("kernel", [*SECOND_ORDER, ne.Deriche(0.4, physical=True)], ids=repr)
def test_a_kernel_is_a_frozen_value(kernel):
    assert {kernel} == {
        eval(repr(kernel), {name: getattr(ne, name) for name in dir(ne) if name[0].isupper()})
    }
    assert pickle.loads(pickle.dumps(kernel)) == dataclasses.replace(kernel) == kernel
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(kernel, dataclasses.fields(kernel)[0].name, 2)


def test_kinds_differ():
    assert (
        len({ne.Deriche(2), ne.ShenCastan(2), ne.Gaussian(2), ne.Gaussian(2, physical=True)}) == 4
    )


@pytest.mark.parametrize(
    ("name", "kernel"),
    [
        ("deriche", ne.Deriche(1.5)),
        ("shen-castan", ne.ShenCastan(1.5)),
        ("gaussian", ne.Gaussian(1.5)),
        ("lagrange", ne.Lagrange(1)),
        ("rotation-averaged", ne.RotationAveraged(1, 0.5)),
    ],
)
def test_a_name_means_the_defaults(name, kernel):
    assert np.array_equal(ne.gradient(noise(9, 9), name), ne.gradient(noise(9, 9), kernel))


@pytest.mark.parametrize("kind", [ne.Deriche, ne.ShenCastan, ne.Gaussian])
def test_a_physical_sigma_counts_units_of_spacing(kind):
    in_units = ne.smooth(noise(9, 9), kind(0.5, physical=True), spacing=(0.5, 0.25))
    assert np.array_equal(in_units, ne.smooth(noise(9, 9), kind(2), spacing=(0.5, 0.25)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ne.Deriche(0), "sigma must be above 0"),
        (lambda: ne.Gaussian(float("nan")), "sigma must be a finite number"),
        (lambda: ne.Gaussian(1e9), "sigma must be at most 10000"),
        (lambda: ne.ShenCastan(alpha=-1), "alpha must be above 0"),
        (lambda: ne.Deriche("2"), "sigma must be a number"),
        (lambda: ne.Deriche(physical="no"), "physical must be True or False"),
        (lambda: ne.Lagrange(17), "radius must be at most 16"),
        (lambda: ne.Lagrange(1.5), "radius must be a whole number"),
        (lambda: ne.RotationAveraged(1, 1.2), "diagonal_weight must be at most 1"),
        (lambda: ne.RotationAveraged(1, "isotrop"), "Did you mean 'isotropic'"),
        (lambda: ne.gradient(noise(5, 5, 5), ne.RotationAveraged(1, 0.6)), "at most 0.5 in 3-D"),
        (lambda: ne.gradient([1, 2], "derich"), "Did you mean 'deriche'"),
        (lambda: ne.gradient([1, 2], 2.0), r"such as Deriche\(sigma=2\)"),
        (lambda: ne.laplacian([1, 2], "sobel"), "no second derivative.*Deriche.*Lagrange"),
        (lambda: ne.smooth([1, 2], "lagrange"), r"no smoothing.*ShenCastan.*\('gaussian'\)$"),
        (lambda: ne.smooth([1, 2], ne.Deriche(1, physical=True), spacing=1e-6), "the same unit"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()

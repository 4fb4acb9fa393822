from concurrent.futures import CancelledError

import numpy as np
import pytest
from reference import noise

import napari_edges as ne
from napari_edges.core.layout import Layout
from napari_edges.core.progress import Monitor, watching
from napari_edges.operators.catalog import OPERATORS
from napari_edges.pipeline.step import complete


class Recording(Monitor):
    def __init__(self, cancel_at=2):
        super().__init__()
        self.seen, self.cancel_at = [], cancel_at

    def _add(self, share):
        super()._add(share)
        self.seen.append(self.fraction)
        if self.fraction > self.cancel_at:
            self.cancel()


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize(
    "work", [ne.edges, ne.shock, ne.Pipeline().add("a", "shock").add("b", "smooth").run]
)
def test_work_reports_its_progress_and_stops_when_cancelled(work):
    with watching(whole := Recording()):
        work(noise(200, 50))
    assert whole.seen[-2] < whole.seen[-1] == pytest.approx(1)
    with watching(part := Recording(cancel_at=0.3)), pytest.raises(CancelledError):
        work(noise(200, 50))
    assert part.fraction < 0.7


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("gradient", {"kernel": ne.Deriche(2)}),
        ("laplacian", {"kernel": ne.Gaussian(2)}),
        ("edge_strength", {"kernel": "mdif"}),
        ("edge_strength", {"kernel": ne.RotationAveraged(3), "method": "zero-crossings"}),
        ("shock", {"iterations": 4, "sigma": 1}),
        ("shock", {"iterations": 2, "sigma": 0.5, "method": "alvarez-mazorra"}),
    ],
)
def test_a_crop_with_the_declared_halo_equals_the_whole(name, parameters):
    operator, image = OPERATORS[name], noise(100, 110)
    layout = Layout.of(image.shape, spacing=(2, 1))
    rows, columns = operator.support(complete(operator, parameters), layout, image.dtype).halo
    crop = image[45 - rows : 55 + rows, 50 - columns : 60 + columns]
    whole, part = (operator.function(a, spacing=(2, 1), **parameters) for a in (image, crop))
    np.testing.assert_allclose(
        part[..., rows:-rows, columns:-columns], whole[..., 45:55, 50:60], atol=1e-6
    )

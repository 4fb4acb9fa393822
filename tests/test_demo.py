import os
import subprocess
import sys
from pathlib import Path

import pytest
from skimage.io import imread

DEMO = Path(__file__).parents[1] / "examples" / "demo.py"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_demo_writes_a_picture_and_says_where(tmp_path):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    output = subprocess.check_output(
        [sys.executable, DEMO], cwd=tmp_path, env=environment, text=True
    )
    picture = tmp_path / "build" / "demo.png"
    assert str(picture) in output
    is_edge_color = (imread(picture)[..., :3] == (0, 224, 0)).all(axis=-1)
    assert 0.001 < is_edge_color.mean() < 0.05

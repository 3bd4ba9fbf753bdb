import warnings

import numpy as np
import pandas as pd
import pytest

from bridge import read_tracks


class School:
    """Three fish in five frames, and the checks that a file holds just them."""

    names = ("ada", "bo", "cy")
    points = np.array([[210, 120], [250, 190], [330, 150]]) + np.arange(5)[:, None, None] * [
        2,
        -0.5,
    ]

    @property
    def table(self):
        frame, who = np.divmod(np.arange(15), 3)
        x, y = self.points.reshape(-1, 2).T
        return pd.DataFrame({"frame": frame, "id": who, "x": x, "y": y})

    def read(self, tracks, **options):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return read_tracks(tracks, **options)

    def notes(self, tracks, **options):
        return " ".join(self.read(tracks, **options).attrs["notes"])

    def check(self, tracks, expected=None, **options):
        table = self.read(tracks, **options)
        expected = self.points if expected is None else expected
        seen = np.isfinite(expected[..., 0])
        np.testing.assert_allclose(table[["x", "y"]], expected[seen], rtol=1e-12)  # parsing
        assert table.groupby("frame").size().tolist() == seen.sum(axis=1).tolist()
        assert table["id"].nunique() == expected.shape[1]
        assert "z" not in table
        return table


@pytest.fixture(scope="session")
def school():
    return School()

"""What the tests of displays share."""

import base64
import io
import re

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from PIL import Image


def picture_in(html):
    return Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', html)[1])))


def plotted(shown):
    """The axes that it drew on, once its HTML is seen to hold a picture and settings are intact."""
    with matplotlib.rc_context({"font.size": 17, "image.cmap": "gray"}):
        before, axes = dict(matplotlib.rcParams), Figure().add_subplot()
        assert shown.plot(ax=axes) is axes
        assert np.ptp(np.asarray(picture_in(shown._repr_html_()).convert("L"))) > 100
        assert dict(matplotlib.rcParams) == before
    return axes

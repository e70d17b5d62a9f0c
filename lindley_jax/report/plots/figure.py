"""The one module that imports matplotlib as it loads."""

from matplotlib.figure import Figure

from .canvas import image


class NotebookFigure(Figure):
    """Shows itself in a notebook, where a plain figure does so only once pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=100)

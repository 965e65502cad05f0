"""A figure that the reader can step through and steer, with no kernel and no network.

Every frame is worked out here, from the library's own records. The page's script only hands the
chosen frame to Plotly. Without that script, a still of one frame shows instead.
"""

import base64
import io
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import product
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from mclab.plots.layers import Layer


class Frame(NamedTuple):
    """What to draw over the background, and a sentence that says what is happening."""

    layers: Sequence[Layer]
    caption: str


@dataclass(frozen=True)
class Scene:
    """The frames for one setting of the controls."""

    background: Sequence[Layer]
    frames: Sequence[Frame]
    x_limits: tuple[float, float]
    y_limits: tuple[float, float]
    x_label: str = "x"
    y_label: str = "y"
    equal_aspect: bool = False


class Player:
    """Display this as a cell's value.

    `controls` maps each menu's label to its options. `make_scene` is called with every
    combination of them, in that order. The player opens on `start`, by default the first of each,
    and the still shows frame `still` of that scene. Labels are plain text, not TeX.
    """

    def __init__(
        self,
        make_scene: Callable[..., Scene],
        controls: Mapping[str, Sequence[Any]],
        alt: str,
        start: Sequence[Any] | None = None,
        still: int = -1,
    ) -> None:
        self.controls, self.alt, self.still = controls, alt, still
        self.scenes = {choice: make_scene(*choice) for choice in product(*controls.values())}
        self.start = next(iter(self.scenes)) if start is None else tuple(start)
        if self.start not in self.scenes:
            raise ValueError(f"start must take one option from each control, unlike {start}.")
        if not all(scene.frames for scene in self.scenes.values()):
            raise ValueError("Every scene needs at least one frame.")

    def __repr__(self) -> str:
        return self.alt

    def _repr_html_(self) -> str:
        data = json.dumps(self._data(), separators=(",", ":")).replace("<", "\\u003c")
        png = base64.b64encode(self._still_png()).decode()
        return (
            f'<div class="mclab-player"><img src="data:image/png;base64,{png}" '
            f'alt="{escape(self.alt)}"><script type="application/json">{data}</script></div>'
        )

    def _data(self) -> dict[str, Any]:
        # Layers that recur, such as a background that scenes share, are stored once.
        traces: dict[str, int] = {}

        def indices(layers: Sequence[Layer]) -> list[int]:
            return [traces.setdefault(json.dumps(each.trace()), len(traces)) for each in layers]

        scenes = [
            vars(scene)
            | {
                "background": indices(scene.background),
                "frames": [[indices(frame.layers), frame.caption] for frame in scene.frames],
            }
            for scene in self.scenes.values()
        ]
        controls = [
            {"label": label, "options": list(map(str, options)), "start": options.index(chosen)}
            for (label, options), chosen in zip(self.controls.items(), self.start, strict=True)
        ]
        return {"controls": controls, "scenes": scenes, "traces": list(map(json.loads, traces))}

    def _still_png(self) -> bytes:
        scene = self.scenes[self.start]
        frame = scene.frames[self.still]
        figure = Figure(figsize=(7, 4), layout="constrained")
        ax = figure.subplots()
        for layer in [*scene.background, *frame.layers]:
            layer.draw(ax)
        ax.set(xlim=scene.x_limits, ylim=scene.y_limits, xlabel=scene.x_label, ylabel=scene.y_label)
        ax.locator_params(steps=[1, 2, 5, 10])
        ax.set_aspect("equal" if scene.equal_aspect else "auto")
        figure.suptitle(frame.caption, fontsize=9, wrap=True)
        if ax.get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=4)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=110)
        return png.getvalue()

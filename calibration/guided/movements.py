"""What a wearer does to work the muscles of one direction, in everyday words."""

from typing import NamedTuple

import numpy as np

from calibration import anatomy
from calibration.guided.capture import JointChannels


class Movement(NamedTuple):
    words: str  # an order to the wearer
    picture: str  # the name of a client's drawing of it

    @property
    def is_known(self) -> bool:
        return self.picture != UNKNOWN


UNKNOWN = "muscle"
MOVEMENTS = {  # by the joint, and the sign that `anatomy` gives the muscles
    ("ankle", 1): Movement("pull the toes up", "dorsiflexion"),
    ("ankle", -1): Movement("push the toes down", "plantarflexion"),
    ("knee", 1): Movement("straighten the knee", "knee-extension"),
    ("knee", -1): Movement("bend the knee", "knee-flexion"),
    ("hip", 1): Movement("lift the thigh", "hip-flexion"),
    ("hip", -1): Movement("push the thigh back", "hip-extension"),
    ("elbow", 1): Movement("bend the elbow", "elbow-flexion"),
    ("elbow", -1): Movement("straighten the elbow", "elbow-extension"),
    ("back", 1): Movement("straighten the back", "back-extension"),
    ("back", -1): Movement("bend forward", "back-flexion"),
}


def movement(layout: JointChannels, direction: int) -> Movement:
    """By the muscles' names, since a config may count either way as positive. Where the names do not tell, or
    disagree, the muscles are named instead: a wrong guess would send the wearer the wrong way."""
    names = [layout.names[channel] for channel in layout.emg]
    ways = np.where(np.isin(layout.emg, layout.muscles(direction)), 1, -1)
    sides = set((anatomy.sides(names, layout.kind) * ways).tolist()) - {0}
    if len(sides) == 1:
        return MOVEMENTS[layout.kind, int(sides.pop())]
    return Movement(f"tense {layout.called(layout.muscles(direction))}", UNKNOWN)

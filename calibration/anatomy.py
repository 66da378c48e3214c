"""What a muscle does at a joint, from its name."""

import re
from collections.abc import Sequence

import numpy as np

from calibration.trial import Floats

_CALF = r"gastr|\b(gas|mg|lg|medgas|latgas|gasmed|gaslat)\b"
_HAMSTRINGS = r"hamstr|\bbic\w* ?fem|\bsemi ?(ten|mem)|\b(bf|bflh|bfsh|hams?)\b"
_SIDE = "(l|r|left|right)?"
_RECTUS = r"\brec\w* ?fem|\brf\b"

# For each joint, its kinds of muscle: the way that each pulls, and its names. The first kind of each way is the
# main one. Dorsiflexion, extension of the knee and the back, and flexion of the hip and the elbow count as positive,
# unless a measured torque or the user says otherwise.
KINDS: dict[str, dict[str, tuple[int, str]]] = {
    "ankle": {
        "shin": (1, r"\btib\w* ?ant|\btibialis\b(?! post)|\bta\b|\bshin\b"),
        "soleus": (-1, r"soleus|\bsol\b|triceps surae|\bcalf\b"),
        "gastrocnemius": (-1, _CALF),
    },
    "knee": {
        "vasti": (1, r"\bvast|\bvas ?(lat|med|int)|quadriceps|\b(vl|vm|quads?)\b"),
        "rectus": (1, _RECTUS),
        "hamstrings": (-1, _HAMSTRINGS),
        "gastrocnemius": (-1, _CALF),
    },
    "hip": {"flexors": (1, rf"psoas|iliacus|{_RECTUS}"), "extensors": (-1, rf"\bglut\w* ?max|{_HAMSTRINGS}")},
    "elbow": {
        "flexors": (1, r"\bbiceps(?! ?fem)|brachialis|brachioradialis"),
        "extensors": (-1, r"\btriceps(?! ?sur)"),
    },
    "back": {"extensors": (1, r"\berect|longissimus|iliocost|multifid"), "abdominals": (-1, r"\babd(om|$)|obliq")},
}


def _words(name: str) -> str:
    return re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()).strip()


def kinds(names: Sequence[str], joint: str) -> list[str]:
    """Each muscle's kind at this joint, and "" where its name does not say."""
    words = map(_words, names)
    return [next((kind for kind, (_, name) in KINDS[joint].items() if re.search(name, text)), "") for text in words]


def joint_of(names: Sequence[str], columns: Sequence[str] = ()) -> str:
    """The joint that one of `columns` names, such as the torque's, unless the muscles are another's. Else it is
    the joint that most of the muscles cross, or "" if no name is known."""
    counts = {joint: sum(map(bool, kinds(names, joint))) for joint in KINDS}
    for column in columns:
        for joint in KINDS:
            if re.search(rf"\b{_SIDE}{joint}{_SIDE}\b", _words(column)) and counts[joint] == max(counts.values()):
                return joint
    return max(counts, key=counts.__getitem__) if any(counts.values()) else ""


def sides(names: Sequence[str], joint: str = "") -> Floats:
    """1 or -1 for each muscle of the joint, which the names give if the caller does not; 0 for the other names."""
    joint = joint or joint_of(names)
    return np.array(
        [KINDS[joint][kind][0] if kind else 0.0 for kind in kinds(names, joint)] if joint else [0.0] * len(names)
    )


def main_kind(joint: str, side: int) -> str:
    return next(kind for kind, (way, _) in KINDS[joint].items() if way == side)

import pytest

from calibration.guided.capture import JointChannels
from calibration.guided.movements import MOVEMENTS, movement
from edge.view.bundle import PAGE


@pytest.mark.parametrize(
    ("joint", "names", "antagonists", "expected"),
    [
        ("left", ("tibialis_ant", "soleus"), (1,), ["pull the toes up", "push the toes down"]),
        ("ankle", ("soleus",), (), ["push the toes down"]),  # the config counts the calf as positive
        ("right_knee", ("vastus_med", "gastroc_med"), (1,), ["straighten the knee", "bend the knee"]),
        ("elbow", ("biceps", "emg2"), (1,), ["bend the elbow", "straighten the elbow"]),
        ("elbow", ("emg",), (), ["tense emg"]),
        ("ankle", ("shin", "calf"), (), ["tense shin, calf"]),  # which contradict each other
    ],
)
def test_a_direction_is_named_by_its_muscles_movement_and_never_guessed(joint, names, antagonists, expected):
    layout = JointChannels(joint, names, (), (), tuple(range(len(names))), antagonists, (), None, "")
    assert [movement(layout, way).words for way in layout.directions] == expected


@pytest.mark.parametrize(
    ("joint", "muscle", "can_walk"),
    [
        ("leftankle", "emg", True),
        ("left", "gastroc_med", True),
        ("knee", "gastroc_med", False),
        ("ankle", "vastus_med", False),
        ("ankle", "shin", False),
    ],
)
def test_only_an_ankle_with_a_calf_is_calibrated_by_walking(joint, muscle, can_walk):
    assert JointChannels(joint, (muscle,), (), (), (0,), (), (), None, "angle").is_walking_ankle == can_walk


def test_the_page_can_draw_every_movement():
    drawn = (PAGE / "pictures.js").read_text()
    assert [one for one in MOVEMENTS.values() if one.picture not in drawn] == []

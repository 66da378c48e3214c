"""What CubeMars AK units do not transmit. A config can override each figure, since firmwares differ."""

from boards.settings import Settings

V2_KEYS = ("torque_range_nm", "speed_range_rad_per_s")
V3_KEYS = ("torque_range_nm", "pole_pairs", "internal_ratio")

MODELS: dict[str, dict[str, tuple[float, ...]]] = {
    "v2": {
        "AK10-9": (65, 50),
        "AK60-6": (15, 45),
        "AK70-10": (25, 50),
        "AK80-6": (12, 76),
        "AK80-9": (18, 50),
        "AK80-64": (144, 8),
    },
    "v3": {
        "AK10-9": (54, 21, 9),
        "AK60-6": (12, 14, 6),
        "AK70-9": (32, 21, 9),
        "AK80-9": (18, 21, 9),
    },
}


def read_model(settings: Settings, firmware: str) -> dict[str, float]:
    """The model's figures under the config's own. With model = "other" the config gives them all."""
    keys = V2_KEYS if firmware == "v2" else V3_KEYS
    model = settings.choice("model", [*MODELS[firmware], "other"])
    if model == "other":
        return {key: settings.number(key, minimum=0.1, maximum=1000) for key in keys}
    figures = zip(keys, MODELS[firmware][model], strict=True)
    return {key: settings.number(key, figure, minimum=0.1, maximum=1000) for key, figure in figures}

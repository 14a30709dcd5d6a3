import pandas as pd

from tests.helpers import cli


def test_the_share_within_the_stated_error_by_sensor_and_strength(tmp_path):
    # Pressure errors of 0.5, 1.5, 3 and 0.5 deviations; 17.491 m/s is 34 kt.
    pd.DataFrame(
        {
            "store": list("abcd"),
            "sensor": ["atms", "atms", "amsua", "amsua"],
            "best_track_max_wind_speed": [10, 17.491, 60, 60],
            "central_pressure": [1002, 1006, 962, 948],
            "central_pressure_uncertainty": 4,
            "best_track_central_pressure": [1000, 1000, 950, 950],
            "r64": [0, 0, 0, 50],
            "r64_uncertainty": [5, 5, 30, 10],
            "best_track_r64": [0, 0, 40, 45],
        }
    ).to_csv(tmp_path / "catalog.csv", index=False)
    lines = cli("validate", tmp_path).stdout.split("\n\n")[1].splitlines()[1:]
    rows = [(" ".join(words[:-5]), words[-5], *words[-2:]) for words in map(str.split, lines)]
    assert rows == [
        ("Central pressure (hPa)", "4", "50%", "75%"),
        ("amsua", "2", "50%", "50%"),
        ("atms", "2", "50%", "100%"),
        ("under 34 kt", "1", "100%", "100%"),
        ("34-63 kt", "1", "0%", "100%"),
        ("96 kt or more", "2", "50%", "50%"),
        ("Quadrant-mean R64 (n mi)", "2", "50%", "100%"),
        ("amsua", "2", "50%", "100%"),
        ("96 kt or more", "2", "50%", "100%"),
    ]

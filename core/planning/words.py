"""The choices that users make, apart from the mathematics, so that they load without scipy."""

QUANTITIES = {
    "distance": 2,
    "bearing": 2,
    "height_difference": 2,
    "east": 1,
    "north": 1,
    "height": 1,
}
SIGHT_KINDS = ("direction", "distance", "slope_distance", "zenith", "height_difference")
USUAL_KINDS = ("direction", "distance")
NEAREST = 8

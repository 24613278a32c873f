"""The value and the derivatives of each kind of observation, in the plane and on the ground."""
